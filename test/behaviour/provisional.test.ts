import { describe, expect, test } from 'vitest';
import { PurchaseGatewayClient } from '../../client/client.ts';
import { useGateway } from '../support/gateway.ts';
import { A, adaptyProfile, B, botsiProfileFor, providerFor, STORES, unique } from '../support/requests.ts';
import { DAY, HOUR, MINUTE } from '../support/test-gateway.ts';

/** Hours of outage are quicker to play than days. */
const gateway = useGateway({
  access: { provisionalSeconds: 2 * HOUR, renewalGraceSeconds: HOUR, countSandbox: false },
});

const asking = (levels = 'premium', more = {}) => ({ headers: { 'Provisional-Access': levels, ...more } });
const ASYNC = { Prefer: 'respond-async' };

/** `yes`, `provisional`, `no` or `unknown`. */
function wordFor(entry) {
  if (!entry) return 'unknown';
  if (!entry.active) return 'no';
  return entry.provisional ? 'provisional' : 'yes';
}

const check = async ({ user }, level = 'premium') => wordFor((await gateway.access(user, level)).body.data);

/** What each event has said of the level, with repeats left out. */
async function published({ user }, level = 'premium') {
  await gateway.advance(0);
  return gateway
    .accessEvents(user)
    .map(({ levels }) => wordFor(levels.find((each) => each.access_level_id === level) ?? { active: false }))
    .filter((word, index, all) => word !== all[index - 1]);
}

const counted = (name) => gateway.metrics().filter((line) => name in line).length;

/** A purchase whose own validations get a 500, sent with the header. */
async function sendFailing(store = 'paddle', { levels, ...who } = {}) {
  const sale = await gateway.sale(store, who);
  sale.fail({ status: 500 });
  const { body } = await sale.send(asking(levels));
  return { ...sale, id: body.purchase.id };
}

/** It stops the purchase's retries, which would make each move of the clock slow. */
const giveUp = ({ id }, kind) => gateway.runOutOfAttempts(id, kind);

async function takePaddleDown() {
  gateway.adapty.fail({ status: 500 });
  for (let count = 0; count < 5; count++) await (await gateway.sale()).send();
  await gateway.advance(2);
}

describe('a customer who pays during an outage', () => {
  test.each(STORES)('through %s is let in at once, and the provider takes over with no gap', async (store) => {
    const sale = await gateway.sale(store);
    const provider = gateway[providerFor(store)];
    provider.fail({ status: 500 });
    const { status, body } = await sale.send(asking());
    const expires_at = new Date(Date.parse(body.purchase.created_at) + 2 * HOUR * 1000).toISOString();
    const level = {
      access_level_id: 'premium',
      active: true,
      reason: 'unexpired',
      store,
      expires_at,
      provisional: true,
    };

    const batch = { customer_user_ids: [sale.user], access_level_id: 'premium' };
    expect(status).toBe(202);
    expect([
      (await gateway.access(sale.user)).body.data,
      (await gateway.access(sale.user, 'premium', { 'Cache-Control': 'max-age=3600' })).body.data,
      (await gateway.access(sale.user, 'premium', { 'Cache-Control': 'no-cache' })).body.data,
      ...(await gateway.access(sale.user, '')).body.data.levels,
      (await gateway.request('POST', '/v1/access-checks', { body: batch })).body.data[0].access,
    ]).toMatchObject(Array(5).fill(level));
    await expect.poll(() => gateway.accessEvents(sale.user)).toMatchObject([{ levels: [level] }]);
    expect(await check(sale, 'pro')).toBe('unknown');

    provider.heal();
    await gateway.until(body.purchase.id, 'validated');
    expect([await check(sale), await published(sale)]).toEqual(['yes', ['provisional', 'yes']]);
    expect(JSON.stringify(provider.calls)).not.toMatch(/provisional/i);
    expect([counted('ProvisionalPurchases'), counted('ProvisionalLevelsNotGiven')]).toEqual([1, 0]);
  });

  test.each([
    ['refuses the key', { status: 401 }],
    ['has no such product', { code: 'no_products_found' }],
  ])('is let in when the provider %s', async (_, fault) => {
    const sale = await gateway.sale();
    sale.fail(fault);
    await sale.send(asking());
    expect(await check(sale)).toBe('provisional');
  });

  test('is let in untried while the store is down', async () => {
    await takePaddleDown();
    const sale = await gateway.sale();
    gateway.refuse(({ caller }) => caller === 'reconcile');
    await sale.send(asking('premium', ASYNC));
    expect([await check(sale), sale.calls()]).toEqual(['provisional', []]);
  });

  test('is let in untried while the provider has asked for a pause', async () => {
    gateway.adapty.fail({ status: 429, headers: { 'Retry-After': '600' }, times: 1 });
    await (await gateway.sale()).send();
    const sale = await gateway.sale();
    await sale.send(asking());
    expect([await check(sale), sale.calls()]).toEqual(['provisional', []]);
  });

  test('gets an event without a call to the provider, which may hang', async () => {
    const sale = await sendFailing();
    expect(await published(sale)).toEqual(['provisional']);
    expect(gateway.adapty.calls).toHaveLength(1);
  });

  test('is let in by the next attempt if the first could not store that', async () => {
    const heal = gateway.refuse(({ caller, operation }) => caller === 'validate-paddle' && operation === 'UpdateItem');
    const sale = await sendFailing();
    expect(await check(sale)).toBe('unknown');
    heal();
    await gateway.catchUp();
    expect(await check(sale)).toBe('provisional');
  });

  test('is let in when only a later submission has the header, and a submission without it takes nothing away', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500 });
    const answers = [];
    for (const options of [{}, asking('premium', ASYNC), {}]) {
      await sale.send(options);
      answers.push(await check(sale));
    }
    expect(answers).toEqual(['unknown', 'provisional', 'provisional']);
  });

  test('is let in by a purchase that names only their Botsi profile', async () => {
    const { user, body, send, fail } = await gateway.sale('play_store');
    const { profileId } = (await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(user) })).body.data;
    fail({ status: 500 });
    await send({ ...asking(), body: { ...body, customerUserId: undefined, profileId } });
    expect([await check({ user }), await published({ user })]).toEqual(['provisional', ['provisional']]);
  });

  test.each(['stripe', 'play_store'])('for a lapsed %s subscription is let in by its revalidation', async (store) => {
    const sale = await gateway.sale(store);
    const provider = gateway[providerFor(store)];
    const { id } = (await sale.send(asking())).body.purchase;
    provider.atStore({ token: sale.token, event: 'cancel' });
    await gateway.advance(31 * DAY);

    provider.atStore({ token: sale.token, event: 'resubscribe' });
    provider.fail({ status: 500 });
    await sale.send();
    expect(await check(sale)).toBe('unknown');
    await sale.send(asking());
    expect([await check(sale), await published(sale)]).toEqual(['provisional', ['yes', 'no', 'provisional']]);
    provider.heal();
    await gateway.untilRevalidation(id, null);
    expect(await published(sale)).toEqual(['yes', 'no', 'provisional', 'yes']);
  });

  test('is let in by a revalidation, though the provider refused an earlier submission of it', async () => {
    const sale = await gateway.sale();
    await sale.send();
    for (const [status, options] of [[400], [500, asking('pro')]]) {
      sale.fail({ status });
      await sale.send(options);
    }
    expect(await check(sale, 'pro')).toBe('provisional');
  });

  test('is shown a level that they really have as before, though it ends sooner', async () => {
    const user = unique('user');
    await gateway.operate('PUT', `/v1/users/${user}/temporary-access/premium`, { expires_at: gateway.in(HOUR) });
    await sendFailing('paddle', { user, levels: 'premium, pro' });
    expect([await check({ user }), await check({ user }, 'pro')]).toEqual(['yes', 'provisional']);
  });
});

describe('nothing is given or published', () => {
  test.each(STORES)('for a %s purchase that validates at once, which costs no more calls to AWS', async (store) => {
    async function callsFor(options) {
      const sale = await gateway.sale(store);
      const calls = [];
      gateway.aws.iam.interceptor = (call, proceed) => {
        const isPeriodic = call.caller === 'sweep' || JSON.stringify(call.input).includes('health#');
        if (call.service !== 'secretsmanager' && !isPeriodic) calls.push(`${call.caller} ${call.operation}`);
        return proceed();
      };
      await sale.send(options);
      await gateway.catchUp();
      return calls.filter((each) => !each.startsWith('follow-access')).sort();
    }
    expect(await callsFor(asking())).toEqual(await callsFor());
    expect([...gateway.aws.events.purchases.values(), ...gateway.aws.events.access.values()].join()).not.toMatch(
      /provisional/i,
    );
  });

  test('for a submission that is merely queued', async () => {
    const sale = await gateway.sale();
    const gate = gateway.holdAwsCalls(({ caller }) => caller === 'reconcile');
    await sale.send(asking('premium', ASYNC));
    expect(await check(sale)).toBe('unknown');
    gate.open();
    await gateway.catchUp();
    expect(await published(sale)).toEqual(['yes']);
  });

  test('for a sandbox purchase, with countSandbox off', async () => {
    const sale = await gateway.sale('app_store');
    sale.fail({ status: 500 });
    await sale.send({ ...asking(), body: { ...sale.body, environment: 'Sandbox' } });
    expect((await gateway.access(sale.user, '')).body.data).toBeUndefined();
  });

  test('for a token that the provider refuses, even when an outage follows', async () => {
    const sale = await gateway.sale('paddle', { token: unique('txn_invalid') });
    const { id } = (await sale.send(asking())).body.purchase;
    sale.fail({ status: 500 });
    await sale.send(asking());
    await gateway.operate('POST', `/v1/purchases/${id}/dismiss`);
    await sale.send(asking());
    expect([await check(sale), await published(sale)]).toEqual(['unknown', []]);
  });

  test.each([{}, ASYNC])("for another user's token (%j)", async (headers) => {
    const owner = await gateway.sale();
    await owner.send();
    await takePaddleDown();
    const thief = await gateway.sale('paddle', { token: owner.token });
    expect((await thief.send(asking('premium', headers))).status).toBe(409);
    expect([await check(thief), await published(thief)]).toEqual(['unknown', []]);
  });
});

describe('provisional access ends', () => {
  test("at the provider's first refusal", async () => {
    const sale = await sendFailing('paddle', { token: unique('txn_invalid') });
    await published(sale);
    gateway.adapty.heal();
    await sale.send();
    expect([await check(sale), await published(sale)]).toEqual(['no', ['provisional', 'no']]);
  });

  test('at a refusal of a dead-lettered purchase that was sent again without the header', async () => {
    const sale = await sendFailing('paddle', { token: unique('txn_invalid') });
    await giveUp(sale);
    gateway.adapty.heal();
    await sale.send();
    expect(await check(sale)).toBe('no');
  });

  test('at a dismissal, also while the provider is down', async () => {
    const sale = await sendFailing();
    await published(sale);
    gateway.adapty.fail({ status: 500 });
    await gateway.operate('POST', `/v1/purchases/${sale.id}/dismiss`);
    expect([await check(sale), await published(sale)]).toEqual(['unknown', ['provisional', 'no']]);
  });

  test.each([
    ['the user is erased', ({ user }) => gateway.operate('DELETE', `/v1/users/${user}?force=true`)],
    ['their Adapty profile is deleted', ({ user }) => gateway.asUser(user, 'DELETE', `${A}/profile/`)],
  ])('when %s, and their id goes', async (_, erase) => {
    const sale = await sendFailing();
    await published(sale);
    await erase(sale);
    expect(await published(sale)).toEqual(['provisional', 'no']);
    expect(JSON.stringify(await gateway.items())).not.toContain(sale.user);
    expect(await check(sale)).toBe('no');
  });

  test('at its limit, which neither a repeated submission nor a new token extends, and that is published in the outage', async () => {
    gateway.adapty.fail({ status: 500 });
    const first = await sendFailing();
    await giveUp(first);
    await gateway.advance(HOUR);
    await first.send(asking());
    await giveUp(first);
    await giveUp(await sendFailing('play_store', { user: first.user, levels: 'premium,pro' }));
    await gateway.advance(50 * MINUTE);
    expect([await check(first), await check(first, 'pro')]).toEqual(['provisional', 'provisional']);

    await gateway.advance(11 * MINUTE);
    expect([await published(first), await check(first), await check(first, 'pro')]).toEqual([
      ['provisional', 'no'],
      'unknown',
      'unknown',
    ]);
  });

  test('without taking what a subscriber would have kept through the outage', async () => {
    const sale = await gateway.sale('stripe');
    const { id } = (await sale.send()).body.purchase;
    await gateway.advance(30 * DAY - MINUTE);
    gateway.adapty.fail({ status: 500 });
    await gateway.advance(HOUR + 5 * MINUTE);
    await sale.send(asking());
    await giveUp({ id }, 'revalidation');
    await gateway.advance(2 * HOUR + 2 * MINUTE);
    expect([await check(sale), await published(sale)]).toEqual(['unknown', ['yes', 'provisional', 'yes']]);
  });
});

describe('after the validation', () => {
  async function validatedWithoutProfile(fault) {
    const sale = await sendFailing('stripe');
    await published(sale);
    gateway.adapty.fail({ ...fault(sale), match: 'GET' });
    sale.heal();
    await gateway.until(sale.id, 'validated');
    return sale;
  }
  const emptyProfile = ({ user }) => ({ mode: 'answer', body: adaptyProfile(user, [], { timestamp: undefined }) });

  test.each([
    ['shows the level late', emptyProfile, 10 * MINUTE],
    ['cannot be read for an hour', () => ({ status: 500 }), HOUR],
  ])('there is no gap if the profile %s', async (_, fault, seconds) => {
    const sale = await validatedWithoutProfile(fault);
    await gateway.advance(seconds);
    expect(await check(sale)).toBe('provisional');
    gateway.adapty.heal();
    expect([await check(sale), await published(sale)]).toEqual(['yes', ['provisional', 'yes']]);
    await gateway.advance(HOUR);
    expect(counted('ProvisionalLevelsNotGiven')).toBe(0);
  });

  test.each(['paddle', 'app_store'])(
    'a level that %s never gives ends in 15 minutes, and is counted',
    async (store) => {
      const sale = await sendFailing(store, { levels: 'premium, pro' });
      sale.heal();
      await gateway.until(sale.id, 'validated');
      await gateway.advance(14 * MINUTE);
      expect([await check(sale), await check(sale, 'pro')]).toEqual(['yes', 'provisional']);
      await gateway.advance(2 * MINUTE);
      expect([await published(sale, 'pro'), await check(sale, 'pro')]).toEqual([['provisional', 'no'], 'no']);
      await gateway.advance(HOUR);
      expect(counted('ProvisionalLevelsNotGiven')).toBe(1);
    },
  );

  test('a refund does not bring the provisional level back, and the next outage gives another', async () => {
    const sale = await sendFailing();
    sale.heal();
    await gateway.until(sale.id, 'validated');
    gateway.adapty.atStore({ token: sale.token, event: 'refund' });
    await gateway.advance(6 * MINUTE);
    expect(await check(sale)).toBe('no');
    expect(await check(await sendFailing('paddle', { user: sale.user }))).toBe('provisional');
  });
});

describe('a user whose provisional level ended unconfirmed', () => {
  async function tryJunk(user) {
    const sale = await sendFailing('paddle', { user, levels: 'pro' });
    const answer = await check(sale, 'pro');
    await gateway.operate('POST', `/v1/purchases/${sale.id}/dismiss`);
    return answer;
  }

  test('gets no other for 30 days', async () => {
    const user = unique('user');
    const answers = [];
    for (const seconds of [0, 0, 30 * DAY - HOUR, 2 * HOUR]) {
      await gateway.advance(seconds);
      answers.push(await tryJunk(user));
    }
    expect(answers).toEqual(['provisional', 'unknown', 'unknown', 'provisional']);
  });

  test('gets another once a real level has come, but not for one that they had already', async () => {
    const sale = await gateway.sale();
    const answers = [await tryJunk(sale.user)];
    await sale.send();
    answers.push(await tryJunk(sale.user), await tryJunk(sale.user));
    expect(answers).toEqual(['provisional', 'provisional', 'unknown']);
  });
});

describe('the header', () => {
  const levelsOf = async ({ user }) =>
    (await gateway.access(user, '')).body.data?.levels.map(({ access_level_id }) => access_level_id);

  test.each([' pro ,premium,', '"premium", "pro"', 'premium,,pro,premium'])('can be typed as %j', async (levels) => {
    expect(await levelsOf(await sendFailing('paddle', { levels }))).toEqual(['premium', 'pro']);
  });

  test.each([
    ['', 'is empty'],
    [' , ', 'is empty'],
    ['a,b,c,d,e,premium', 'more than 5'],
    ['premium; pro', 'separated by commas'],
    ['["premium"]', 'separated by commas'],
    ['undefined', 'separated by commas'],
    [`premium,${'x'.repeat(257)}`, 'separated by commas'],
  ])('gives nothing as %j, and the purchase goes on and says why', async (levels, why) => {
    const sale = await sendFailing('paddle', { levels });
    expect(await levelsOf(sale)).toBeUndefined();
    sale.heal();
    expect((await gateway.until(sale.id, 'validated')).warnings).toEqual([
      { code: 'provisional_access_ignored', message: expect.stringContaining(why) },
    ]);
    expect((await sale.send(asking())).body.purchase.warnings).toBeUndefined();
  });

  test.each([
    ['premium', ['premium']],
    [
      ['prémium ✓', 'pro\n'],
      ['pro', 'prémium ✓'],
    ],
    [[], undefined],
    ['pre\nmium', undefined],
  ])('is sent by the client for %j', async (provisionalAccess, levels) => {
    const sale = await gateway.sale();
    sale.fail({ status: 500 });
    const client = new PurchaseGatewayClient({ url: gateway.url, key: gateway.keys.backend });
    const { status, purchase } = await client.validatePaddle(sale.body, { provisionalAccess });
    expect([status, await levelsOf(sale), Boolean(purchase.warnings)]).toEqual([202, levels, !levels]);
  });
});
