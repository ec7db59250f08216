// Each test sets up the trouble that a section of the runbook is about, and runs that section's commands as the page
// has them.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';
import { B, botsiProfileFor, inDays, providerFor, STORES, unique, validationFor } from '../support/requests.ts';
import { filledIn, runLine, sections } from '../support/runbook.ts';
import { MAX_ATTEMPTS, MINUTE } from '../support/test-gateway.ts';

const { gateway, receiver } = useGatewayWithReceiver();

const followed = new Set();

/** Plays `aws lambda invoke` by giving its payload to the same function in the local run. */
async function invokeLocally(command) {
  const [, output, payload] = /^aws lambda invoke --function-name <(\w+)FunctionName> .*--payload '(.*)'/.exec(command);
  expect(Object.keys(gateway.local.template.outputs()).join()).toContain(`${output}FunctionName`);
  return JSON.stringify(await gateway.local.lambda(output.toLowerCase()).invoke(JSON.parse(payload)));
}

/** `run` takes the end of one of the section's commands. The test fails unless it runs them all. */
function follow(title, steps) {
  followed.add(title);
  test(title, async () => {
    const { commands, markdown } = sections.find((section) => section.title === title);
    const left = new Set(commands);
    async function run(ending, { input, code = 0, ...values } = {}) {
      const matching = commands.filter((command) => command.endsWith(ending));
      expect(matching, `the command that ends with ${ending}`).toHaveLength(1);
      const [command] = matching;
      left.delete(command);
      if (command.startsWith('aws ')) return invokeLocally(command);
      const result = await runLine(filledIn(command, values), gateway, input);
      expect(result.code, result.output).toBe(code);
      expect(result.output).not.toMatch(/.{81}/);
      return result.output.replace(/\s+/g, ' ');
    }
    await steps(run, markdown);
    expect([...left]).toEqual([]);
  });
}

const each = (items, act) => Array.fromAsync(items, act);
const accessOf = async (user) => (await gateway.access(user, 'premium', { 'Cache-Control': 'no-cache' })).body.data;
/** The clock stays where it is, so no retry can have helped. */
async function getsAccess(user) {
  await gateway.advance(0);
  expect(await accessOf(user)).toMatchObject({ active: true });
}
const replay = (run, { id }) => run('replay <purchase id>', { 'purchase id': id });

async function sent(store = 'paddle', { fault, ...names } = {}) {
  const sale = await gateway.sale(store, names);
  if (fault) sale.fail(fault);
  await sale.send();
  const [{ id }] = await gateway.purchasesOf(sale.user);
  return { ...sale, id };
}

/** Its next attempt is an hour away, so only a command can bring it sooner. */
const pending = (store, fault = { status: 500, headers: { 'Retry-After': '3600' } }) => sent(store, { fault });

async function deadLettered(store) {
  const sale = await sent(store, { fault: { status: 500 } });
  await gateway.runOutOfAttempts(sale.id);
  return sale;
}

async function rejected(store, fault = { status: 400 }) {
  const sale = await sent(store, { fault });
  await gateway.until(sale.id, 'rejected');
  return sale;
}

follow('Runbook', async (run) => {
  expect(await run('doctor')).toMatch(/ok adapty key: accepted.*ok botsi key: accepted.*ok stores/);
});

describe('support', () => {
  follow('A customer has paid and has no access', async (run) => {
    const guest = await sent();
    const customer = await sent('paddle', { token: guest.token });
    const shown = await run('user <user>', { user: customer.user });
    expect(shown).toContain(`The token belongs to ${guest.user}`);
    expect(shown.match(/purchase-gateway .*/g)).toEqual([`purchase-gateway purchases transfer ${customer.id} `]);

    await gateway.operate('POST', `/v1/purchases/${customer.id}/transfer`);
    await gateway.operate('PUT', `/v1/users/${customer.user}/temporary-access/pro`, { expires_at: inDays(1) });
    expect(await run('user <user>', { user: customer.user })).toMatch(
      /Temporary pro until .* given by initial .* transferred by initial/,
    );
  });

  follow('The purchase is missing', async (run, markdown) => {
    const guest = await sent('play_store');
    expect(await run('find', { input: `${guest.token}\n` })).toContain(
      `${guest.id} play_store validated ${guest.user}`,
    );

    const sales = await each(STORES, (store) => gateway.sale(store));
    const offer = JSON.stringify(validationFor('play_store').body.subscriptionOfferDetails);
    const lines = sales.map(({ user, token }, index) => {
      const line = markdown.split('\n').find((text) => text.startsWith(`{"store": "${STORES[index]}"`));
      return filledIn(line, { user, token, 'original token': token, product: 'premium_monthly', offer });
    });
    writeFileSync(join(gateway.dataDir, 'purchase.jsonl'), lines.join('\n'));
    expect(await run('--wait')).toContain('4 validated');
    await each(sales, ({ user }) => getsAccess(user));
  });

  follow("The token is another user's", (run) =>
    each(STORES, async (store) => {
      const first = await sent(store);
      const second = await sent(store, { token: first.token });
      if (providerFor(store) === 'adapty') {
        expect((await accessOf(second.user)).active).toBe(false);
        expect(await run('transfer <purchase id>', { 'purchase id': second.id })).toContain('sharing setting');
        return getsAccess(second.user);
      }
      const validatedUsers = () => first.calls().map(({ text }) => JSON.parse(text).customerUserId);
      expect(validatedUsers().at(-1)).toBe(second.user);
      await replay(run, first);
      await gateway.untilRevalidation(first.id, null);
      expect(validatedUsers().at(-1)).toBe(first.user);
      return getsAccess(first.user);
    }),
  );

  follow('The purchase is pending', async (run) => {
    const { id, user } = await pending('stripe');
    expect(await run('status')).toMatch(/stripe Adapty ok .* [1-9]\d* pending, the oldest since/);
    expect((await gateway.access(user)).body.error_code).toBe('access_unknown');
    expect(await run('dismiss <purchase id>', { 'purchase id': id })).toContain('dismissed by initial');
    expect((await accessOf(user)).reason).toBe('none');
  });

  follow('The gateway has stopped trying', async (run) => {
    const noProfile = { user: unique('user'), heal: () => undefined };
    const { path, body } = validationFor('app_store', noProfile.user, unique('2'));
    noProfile.id = (await gateway.request('POST', path, { body })).body.purchase.id;
    const sales = [
      await rejected('paddle', { code: 'invalid_paddle_credentials_or_purchase_not_found' }),
      await deadLettered('stripe'),
      await gateway.until(noProfile.id, 'rejected').then(() => noProfile),
      await rejected('play_store'),
    ];
    expect(await run('show <purchase id>', { 'purchase id': noProfile.id })).toContain(
      "Create the user's Botsi profile",
    );

    await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(noProfile.user) });
    await each(sales, async (sale) => {
      sale.heal();
      await replay(run, sale);
      await getsAccess(sale.user);
    });
  });

  follow('The purchase gives no access', (run) =>
    each(['paddle', 'stripe', 'play_store'], async (store) => {
      const [provider, token] = [gateway[providerFor(store)], unique('sub_')];
      provider.atStore({ token, event: 'buy' });
      provider.atStore({ token, event: 'lapse' });
      const sale = await sent(store, { token });
      provider.atStore({ token, event: 'resubscribe' });
      expect((await gateway.access(sale.user)).body.data.active).toBe(false);
      await replay(run, sale);
      await gateway.untilRevalidation(sale.id, null);
      expect((await gateway.access(sale.user)).body.data.active).toBe(true);
    }),
  );

  follow('Give access by hand', async (run) => {
    const values = { user: unique('user'), level: 'premium' };
    gateway.adapty.fail({ status: 500, match: values.user });
    expect(await run('--days 365', { ...values, code: 3 })).toContain(
      `grant ${values.user} premium --temporary --days 90`,
    );
    await run('--temporary --days 3', values);
    expect(await accessOf(values.user)).toMatchObject({ active: true, store: 'gateway' });

    gateway.adapty.heal(values.user);
    await run('--days 365', values);
    expect(await run('<level> --temporary', values)).toContain('Ended');
    expect((await accessOf(values.user)).active).toBe(true);
    await run('revoke <user> <level>', values);
    expect((await accessOf(values.user)).active).toBe(false);
  });

  follow('Many customers were affected', async (run) => {
    const recovered = await sent('paddle', { fault: { status: 500, times: 1 } });
    await gateway.until(recovered.id, 'validated');
    const refused = await rejected('paddle');
    // Neither of these belongs in the list.
    await sent('paddle');
    await pending('stripe');
    await run('affected.csv', { store: 'paddle' });
    const rows = parse(readFileSync(join(gateway.dataDir, 'affected.csv')), { columns: true });
    expect(rows.map((row) => row.customer_user_id).toSorted()).toEqual([recovered.user, refused.user].toSorted());
  });

  follow('A customer asks to be forgotten', async (run) => {
    const [paid, waiting] = await Promise.all([sent('app_store'), pending('play_store')]);
    expect(await run('--erase', { user: waiting.user, input: 'y\n', code: 1 })).toContain(`${waiting.id} is pending`);
    await Promise.all([
      run('--erase', { user: paid.user, input: 'y\n' }),
      run('--force', { user: waiting.user, input: 'y\n' }),
    ]);
    expect(await each([paid, waiting], ({ user }) => gateway.purchasesOf(user))).toEqual([[], []]);
  });
});

describe('alarms', () => {
  follow('Store down', async (run) => {
    const sales = [];
    while (sales.length < 5) sales.push(await sent('stripe', { fault: { status: 503 } }));
    await gateway.advance(1);
    const [status, doctor] = await Promise.all([run('status'), run('doctor', { code: 1 })]);
    expect(status).toMatch(/stripe Adapty failing .* answered 503 .* Check Adapty's status page.* 5 pending/);
    expect(doctor).toContain("failed stores: Adapty is failing Stripe's purchases");
  });

  follow('Provider key refused', async (run) => {
    await each(['adapty', 'botsi'], (provider) => {
      gateway[provider].key = unique('rotated_');
      return run(`set-provider ${provider}`, { input: gateway[provider].key });
    });
    await run('doctor');
    await each(['paddle', 'play_store'], async (store) => getsAccess((await sent(store)).user));
  });

  follow('Backend key refused', async (run) => {
    const key = unique('a-key-that-was-removed-');
    await run('--stdin', { name: 'checkout', input: key });
    const sale = await gateway.sale();
    expect((await sale.send({ key })).status).toBe(200);
  });

  follow('Users do not exist', async (run) => {
    gateway.setSecret('adapty', 'the-key-of-another-app');
    await run('set-provider <provider>', { provider: 'adapty', input: gateway.adapty.key });
    expect((await gateway.purchase((await sent()).id)).status).toBe('validated');
  });

  follow('Many rejections', async (run) => {
    const { id } = await rejected('paddle');
    expect(await run('--status rejected')).toContain(id);
  });

  follow('Oldest pending purchase', async (run) => {
    const sale = await pending('paddle');
    expect(await run('--status pending')).toMatch(new RegExp(`${sale.id} .* unavailable`));
    sale.heal();
    await run('/dev/stdout');
    await getsAccess(sale.user);
  });

  follow('Dead-lettered purchases', async (run) => {
    const [good, hopeless] = await each(['paddle', 'app_store'], deadLettered);
    good.heal();
    await run('dismiss <purchase id>', { 'purchase id': hopeless.id });
    expect(await run('--dry-run')).toMatch(new RegExp(`^${good.id} .* 1 would be replayed`));
    expect(await run('--status dead_lettered')).toContain('Replayed 1 of 1');
    await getsAccess(good.user);
  });

  follow('Configuration faults', async (run) => {
    const sale = await pending('paddle', { code: 'no_products_found' });
    // Its attempts are minutes apart by then.
    await gateway.advance(5 * MINUTE);
    expect(await run('doctor', { code: 1 })).toMatch(/failed purchases: .*no_products_found/);
    sale.heal();
    await run('--status pending');
    await getsAccess(sale.user);
  });

  follow('High share of refusals', async (run) => {
    const [waiting, refused] = [await pending('stripe', { code: 'no_products_found' }), await rejected('paddle')];
    expect(await run('--status pending')).toMatch(new RegExp(`${waiting.id} .* no_products_found`));
    await gateway.operate('POST', `/v1/purchases/${waiting.id}/dismiss`);
    refused.heal();
    await run('--since 3h');
    expect((await gateway.purchase(waiting.id)).status).toBe('rejected');
    await getsAccess(refused.user);
  });
});

describe('the webhook', () => {
  const cause = (user) => gateway.operate('PUT', `/v1/users/${user}/temporary-access/pro`, { expires_at: inDays(1) });
  const webhook = async () => (await gateway.operate('GET', '/v1/status')).body.data.webhook;

  follow('Topic cannot deliver', async (run) => {
    const user = unique('user');
    const heard = () => receiver.accepted.map(({ event }) => event).filter((event) => event.customer_user_id === user);
    await cause(user);
    const first = await gateway.playUntil(() => heard()[0]);
    expect(await run('republish')).toContain('Published the access of 1 user again');
    await gateway.playUntil(() => heard().some(({ sequence }) => sequence > first.sequence));
  });

  follow('Events not delivered', async (run) => {
    receiver.secret = `whsec_${'A'.repeat(44)}`;
    await cause(unique('user'));
    await gateway.advance(0);
    const [status, findings, keys] = await Promise.all([run('status'), run('doctor', { code: 1 }), run('signing')]);
    expect(status).toMatch(/Webhook failing since .* answered 401/);
    expect(findings).toMatch(/ok signing keys: initial .*failed event deliveries: failing since/);
    [receiver.secret] = /whsec_\S+/.exec(keys);
    await gateway.playUntil(() => receiver.accepted.length);
  });

  follow('Dead-lettered events', async (run) => {
    // The function is handed an event on its last attempt. webhook.test.ts plays them all.
    const event = { id: 'evt_1', type: 'purchase.validated' };
    const attributes = { ApproximateReceiveCount: String(MAX_ATTEMPTS), SentTimestamp: String(Date.now()) };
    receiver.misbehave = (_, response) => response.writeHead(500).end();
    const Records = [{ messageId: '1', receiptHandle: '1', body: JSON.stringify(event), attributes }];
    await gateway.local.lambda('deliver-events').invoke({ Records });
    expect(await webhook()).toMatchObject({ dead_lettered: 1 });
    receiver.misbehave = undefined;
    await run('events replay');
    await eventually(() => receiver.accepted.some((each) => each.event.id === event.id));
  });
});

test('every section that has a command is followed', () => {
  const withCommands = sections.filter(({ commands }) => commands.length > 0).map(({ title }) => title);
  expect(withCommands.toSorted()).toEqual([...followed].toSorted());
});
