import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { playAccount } from '../support/aws-account.ts';
import { runCli } from '../support/cli.ts';
import { useGateway } from '../support/gateway.ts';
import { A, B, inDays, unique } from '../support/requests.ts';

const gateway = useGateway();
const cli = (args, options) => runCli(['--data-dir', gateway.dataDir, ...args], options);
const json = async (...args) => JSON.parse((await cli([...args, '--json'])).stdout);

async function deadLettered(fault = { status: 500 }) {
  const sale = await gateway.sale();
  sale.fail(fault);
  const { id } = (await sale.send()).body.purchase;
  await gateway.runOutOfAttempts(id);
  sale.heal();
  return { ...sale, id };
}

test('user shows why a paying customer has no access, with no terminal codes; a replay mends it', async () => {
  const { user, id } = await deadLettered({
    mode: 'answer',
    status: 500,
    body: { errors: ['\u001b[2Jwiped\u009b1m\u202e'], error_code: 'boom' },
  });
  const before = await cli(['user', user]);

  expect(before.code).toBe(3);
  expect(before.stdout).toMatch(
    new RegExp(`access is unknown.*${id}: dead_lettered.*boom.*wiped.*purchases replay ${id}`, 's'),
  );
  const shown = await cli(['purchases', 'show', id, '--json']);
  expect((before.stdout + shown.stdout).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  expect(JSON.parse(shown.stdout)).toEqual((await gateway.operate('GET', `/v1/purchases/${id}`)).body.data);

  expect((await cli(['purchases', 'replay', id])).code).toBe(0);
  await gateway.until(id, 'validated');
  expect(await cli(['user', user])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/premium +yes +unexpired/),
  });
});

const prose = async (...args) => (await cli(args)).stdout.replace(/\s+/g, ' ');

test('user says what to do about unknown access, and its JSON keeps the words of the API', async () => {
  const { user } = await deadLettered();
  expect(await prose('user', user)).toMatch(/They may have paid.*Replay the purchase/);
  expect((await json('user', user)).access_error).toMatch(/^access is unknown: the latest submission/);
});

test('user folds repeated validations, and says beside a level why it ended', async () => {
  const sale = await gateway.notifiedSubscriber('play_store');
  for (let start = 0; start < 5; start++) await sale.send();
  await sale.atStore('refund');
  await gateway.catchUp();
  expect(await prose('user', sale.user)).toMatch(/It was refunded through Google Play\..* 2-6 .* validated 5 times/);
  expect((await json('user', sale.user)).purchases[0].attempts).toHaveLength(6);
});

test('a Google order id gets a hint from both commands that search', async () => {
  const order = 'GPA.3312-4455-6677-88990';
  expect(await prose('purchases', 'find', order)).toContain('This is a Google Play order id');
  expect(await prose('user', order)).toContain('This is a Google Play order id');
  expect(await json('purchases', 'find', order)).toEqual([]);
});

test('user says that a level is provisional and until when, and why a header was ignored', async () => {
  const sale = await gateway.sale();
  sale.fail({ status: 500 });
  for (const levels of ['premium', '']) await sale.send({ headers: { 'Provisional-Access': levels } });
  expect((await cli(['user', sale.user])).stdout).toMatch(
    /premium +yes +provisional.*premium is provisional until \d{4}-.*warning: the Provisional-Access header is empty/s,
  );
});

test('a person acts under their own key and gives a reason, and user tells the story', async () => {
  await cli(['keys', 'add', 'operator', 'omar']);
  await cli(['keys', 'add', 'viewer', 'mia']);
  await gateway.advance(6);
  const { user, token, send } = await gateway.sale();
  const { id } = (await send()).body.purchase;
  await gateway.catchUp();
  expect((await cli(['--key-name', 'mia', 'revoke', user, 'premium'])).stderr).toContain('a viewer key can only read');
  expect((await cli(['--key-name', 'Omar', 'status'])).stderr).toContain('There are: initial, omar, mia.');
  await cli(['revoke', user, 'premium', '--reason', 'Fraud\u202e'], { env: { PURCHASE_GATEWAY_KEY_NAME: 'omar' } });
  expect((await cli(['purchases', 'reveal', id])).stdout).toBe(`${token}\n`);
  await gateway.catchUp();

  const { stdout } = await cli(['--key-name', 'mia', 'user', user]);
  expect(stdout.replace(/\s+/g, ' ')).toMatch(
    /Lost premium: it was revoked\..*The operator key “omar” revoked premium\. Reason: Fraud \d.*Got premium until .*: it was bought through Paddle\./,
  );
});

test('in a terminal, an action asks nothing, and hints at --reason unless that is given', async () => {
  const inTerminal = (...args) => runCli([...args, '--data-dir', gateway.dataDir], { typed: [] });
  const give = (...flags) => inTerminal('grant', 'tia', 'Premuim', '--temporary', '--days', '1', ...flags);

  expect(await give()).toMatchObject({ code: 0, stderr: expect.stringMatching(/Hint: --reason.*revoke tia Premuim/s) });
  expect(await inTerminal('revoke', 'tia', 'Premuim', '--temporary')).toMatchObject({ code: 0 });
  expect(await give('--yes', '--reason', '')).toMatchObject({ code: 0, stderr: '' });
});

test('a script is warned of a level that looks misspelt, and is not stopped', async () => {
  const { user, send } = await gateway.sale();
  await send();
  const give = (level) => cli(['grant', user, level, '--temporary', '--days', '60']);
  expect(await give('Premium')).toMatchObject({ code: 0, stderr: expect.stringContaining('spelling') });
  expect(await give('premium')).toMatchObject({ code: 0, stderr: '' });
});

test('events republish and purchases list --delayed reach the gateway', async () => {
  const [late, prompt] = [await gateway.sale(), await gateway.sale()];
  late.fail({ status: 500, times: 1 });
  await prompt.send();
  await gateway.until((await late.send()).body.purchase.id, 'validated');
  await gateway.catchUp();
  expect(await json('purchases', 'list', '--delayed')).toMatchObject([{ customer_user_id: late.user }]);
  expect((await cli(['events', 'republish'])).stdout).toBe('Published the access of 2 users again.\n');
  expect(await json('events', 'republish', '--user', late.user)).toEqual({ published: 1 });
});

test('purchases are listed, dismissed, and replayed in bulk after a dry run', async () => {
  const [kept, dropped] = [await deadLettered(), await deadLettered()];
  expect(await json('purchases', 'list', '--status', 'dead_lettered')).toHaveLength(2);
  expect((await json('purchases', 'dismiss', dropped.id)).status).toBe('rejected');

  expect(await json('purchases', 'replay', '--status', 'dead_lettered', '--dry-run')).toMatchObject({
    matched: 1,
    purchases: [{ id: kept.id }],
  });
  expect((await gateway.purchase(kept.id)).status).toBe('dead_lettered');
  expect(await json('purchases', 'replay', '--status', 'dead_lettered', '--store', 'paddle')).toEqual({
    matched: 1,
    replayed: 1,
  });
  await gateway.until(kept.id, 'validated');
});

test('grant creates the profile and never shortens access; revoke ends it', async () => {
  const user = unique('user');
  const expiry = async () => (await gateway.access(user)).body.data.expires_at;
  expect(await json('grant', user, 'premium', '--until', '2099-01-31')).toMatchObject({ granted: true });
  expect(await json('grant', user, 'premium', '--days', '7')).toMatchObject({
    granted: false,
    expires_at: '2099-01-31T23:59:59.000Z',
  });
  expect(await expiry()).toBe('2099-01-31T23:59:59.000Z');
  await cli(['grant', user, 'premium', '--lifetime']);
  expect(await expiry()).toBeNull();
  await cli(['revoke', user, 'premium']);
  expect((await gateway.access(user)).body.data.active).toBe(false);

  await gateway.asUser(user, 'POST', `${A}/purchase/profile/grant/access-level/`, {
    access_level_id: 'premium',
    starts_at: inDays(30),
    expires_at: inDays(90),
  });
  expect(await cli(['grant', user, 'premium', '--days', '7'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('would cut it short'),
  });
});

test('keys are added and removed, but never the last; doctor finds a wrong provider key and says how to mend it', async () => {
  const { stdout } = await cli(['keys', 'add', 'backend', 'second']);
  expect((await gateway.request('GET', '/v1/purchases', { key: stdout.trim() })).status).toBe(403);
  expect((await cli(['keys', 'remove', 'backend', 'second'])).code).toBe(0);
  expect(await cli(['keys', 'remove', 'backend', 'initial'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('the last backend key'),
  });

  // After this call the function holds the right key, and would go on using it for five minutes.
  await gateway.request('POST', `${B}/paywalls`, { body: { customerUserId: 'user-123', placementId: 'main' } });
  await cli(['keys', 'set-provider', 'botsi'], { input: 'a-wrong-key\n' });
  expect(await cli(['doctor'])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/ok +adapty key.*failed +botsi key.*keys set-provider botsi/s),
  });
  await cli(['keys', 'set-provider', 'botsi'], { input: gateway.botsi.key });
  expect((await cli(['doctor'])).code).toBe(0);
});

test('status and doctor show a pause', async () => {
  gateway.adapty.fail({ status: 429, headers: { 'Retry-After': '600' }, times: 1 });
  await gateway.asUser('ada', 'PATCH', `${A}/profile/`, {});
  for (const command of ['status', 'doctor'])
    expect((await cli([command])).stdout).toMatch(/adapty\s+relayed\s+calls\s+are\s+paused\s+until\s+\d{4}-/);
});

describe('support commands', () => {
  test('lists fit 80 columns with whole ids, take filters, and export text that stays text', async () => {
    const since = new Date().toISOString();
    const sale = await gateway.sale('stripe', { user: `=HYPERLINK("x", "${'y'.repeat(100)}")` });
    sale.fail({ code: 'no_products_found' });
    const { id } = (await sale.send()).body.purchase;
    const list = (...flags) => cli(['purchases', 'list', '--store', 'stripe', '--since', since, ...flags]);
    const [text, csv, other] = await Promise.all([
      list(),
      list('--error-code', 'no_products_found', '--csv'),
      list('--error-code', 'another', '--csv'),
    ]);

    expect(text.stdout).toMatch(new RegExp(`^${id} +stripe .*=HYPERLINK.*no_products_found`, 's'));
    expect(text.stdout).not.toMatch(/.{81}/);
    expect(parse(csv.stdout, { columns: true })).toMatchObject([
      {
        id,
        customer_user_id: `'${sale.user}`,
        error_code: 'no_products_found',
        outcome: 'confirming',
        delayed_at: expect.stringMatching(/Z$/),
      },
    ]);
    expect(parse(other.stdout)).toHaveLength(1);
  });

  test('temporary access is never shortened, and a plain revoke says that it is still there', async () => {
    const user = unique('user');
    const [first] = await Promise.all([
      json('grant', user, 'premium', '--temporary', '--days', '90'),
      cli(['grant', user, 'premium', '--days', '1']),
    ]);
    const [second, revoked] = await Promise.all([
      json('grant', user, 'premium', '--temporary', '--days', '1'),
      cli(['revoke', user, 'premium']),
    ]);

    expect([first.granted, second.granted, second.expires_at]).toEqual([true, false, first.expires_at]);
    expect(revoked.stdout).toContain(`purchase-gateway revoke ${user} premium --temporary`);
    expect((await gateway.access(user)).body.data).toMatchObject({ active: true, store: 'gateway' });
  });

  test('a user is erased only after a yes', async () => {
    const sale = await gateway.sale('play_store');
    await sale.send();
    const erase = (input) => cli(['user', sale.user, '--erase'], { input });

    expect(await Promise.all([erase('\n'), erase('')])).toMatchObject([
      { code: 1, stderr: expect.stringMatching(/1\spurchase\..*Nothing was erased/s) },
      { code: 2, stderr: expect.stringContaining('--yes') },
    ]);
    expect(await gateway.purchasesOf(sale.user)).toHaveLength(1);
    expect(await json('user', sale.user, '--erase', '--yes')).toEqual({ customer_user_id: sale.user, erased: true });
    expect(await gateway.purchasesOf(sale.user)).toEqual([]);
  });
});

describe('the target', () => {
  const list = (args, env) => runCli(['purchases', 'list', '--user', 'nobody', ...args], { env });

  test('comes from the environment, and a flag beats it', async () => {
    const env = { PURCHASE_GATEWAY_URL: gateway.url, PURCHASE_GATEWAY_KEY: gateway.keys.operator };
    expect(await list([], env)).toMatchObject({ code: 0, stdout: 'No purchases match.\n' });
    expect(await list(['--key', gateway.keys.backend], env)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('needs an operator key'),
    });
  });

  test("comes from a stack's outputs, and its template tells doctor where to test a stored key", async () => {
    const { env, account } = await playAccount(gateway);
    expect(await list(['--stack', 'purchase-gateway-prod'], env)).toMatchObject({
      code: 0,
      stdout: 'No purchases match.\n',
    });

    const doctor = async () => (await runCli(['doctor', '--stack', 'purchase-gateway-prod'], { env })).stdout;
    expect(await doctor()).toMatch(/ok +adapty key: accepted/);
    account.template = '{}';
    expect(await doctor()).toMatch(/skipped +adapty key.*not tested/s);
  });
});

test.each([
  [['grant', 'ada', 'premium', '--temporary', '--lifetime'], 'at most 90 days'],
  [['user', 'ada', '--force'], 'go with --erase'],
  [['purchases', 'find'], 'as an argument, or on stdin'],
  [['purchases', 'list', '--csv', '--json'], 'not both'],
  [['grant', 'ada', 'premium'], 'exactly one of'],
  [['grant', 'ada', 'premium', '--until', '01/02/2027'], 'Write it as 2027-01-31'],
  [['purchases', 'replay', 'pur_1', '--dry-run'], 'a purchase id alone'],
  [['keys', 'set-provider', 'adapty', 'secret_live_1'], 'too many arguments'],
  [['keys', 'set-provider', 'adapty'], 'the key is empty'],
])('%j is wrong usage', async (args, cause) => {
  expect(await cli(args)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
});
