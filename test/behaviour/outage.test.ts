import { describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.ts';
import { useGateway } from '../support/gateway.ts';
import { A, B, unique } from '../support/requests.ts';

const gateway = useGateway();
const NO_CACHE = { 'Cache-Control': 'no-cache' };
const PROFILE = `${A}/profile/`;

const status = async () => (await gateway.operate('GET', '/v1/status')).body.data;
const stateOf = async (store) => (await status()).stores.find((each) => each.store === store);
const times = (count, make) => Promise.all(Array.from({ length: count }, make));
const validationsOf = (provider, store) => provider.calls.filter(({ route }) => route.includes(store));

async function sendAll(sales, options) {
  const purchases = [];
  for (const sale of sales) purchases.push((await sale.send(options)).body.purchase);
  return purchases;
}

async function subscriber() {
  const sale = await gateway.sale();
  await sale.send();
  await gateway.catchUp();
  return sale.user;
}

test('a quiet gateway has every store up and nothing waiting', async () => {
  expect(await status()).toEqual({
    as_of: expect.any(String),
    notifications: ['adapty', 'app_store', 'play_store'].map((from) => ({ from, last_heard_at: null })),
    stores: ['paddle', 'stripe', 'app_store', 'play_store'].map((store) => ({
      store,
      state: 'up',
      since: null,
      last_error: null,
      last_validated_at: null,
    })),
    purchases: { pending: 0, dead_lettered: 0, oldest_pending_at: null },
  });
});

test.each([
  ['paddle', 'adapty', '/paddle/', { status: 500 }, 'unavailable'],
  ['play_store', 'botsi', '/play-store/', { status: 401 }, 'configuration'],
])(
  'while %s is down its purchases wait together, and all go when it is back',
  async (store, name, route, fault, kind) => {
    const provider = gateway[name];
    const [sales, untried] = [await times(20, () => gateway.sale(store)), await gateway.sale(store)];
    const renewal = await gateway.sale(store);
    await renewal.send();
    provider.fail({ ...fault, match: route });
    const purchases = await sendAll([...sales, renewal]);
    await gateway.advance(1);
    expect(await stateOf(store)).toMatchObject({ state: 'down', since: expect.any(String), last_error: { kind } });
    purchases.push(...(await sendAll([untried], { headers: { Prefer: 'respond-async' } })));
    await gateway.advance(10);
    expect((await gateway.items()).filter(({ isParked }) => isParked)).toHaveLength(22);

    const callsBefore = validationsOf(provider, route).length;
    await gateway.advance(16);
    const probes = validationsOf(provider, route).slice(callsBefore, callsBefore + 3);
    expect(new Set(probes.map(({ text }) => text)).size).toBe(3);
    expect(probes[2].at - probes[0].at).toBeGreaterThan(9000);
    const messages = async () => {
      const { Attributes } = await gateway.sqs.getQueueAttributes({
        QueueUrl: gateway.QueueUrl,
        AttributeNames: ['All'],
      });
      return ['', 'NotVisible', 'Delayed'].reduce(
        (sum, state) => sum + Number(Attributes[`ApproximateNumberOfMessages${state}`]),
        0,
      );
    };
    expect(await messages()).toBeLessThanOrEqual(2);

    const waiting = await gateway.purchase(purchases.at(-1).id);
    expect(waiting).toMatchObject({ status: 'pending', last_error: { kind, status: fault.status } });
    expect(Date.parse(waiting.next_attempt_at)).toBeGreaterThan(Date.parse(waiting.updated_at));
    expect((await status()).purchases).toEqual({
      pending: 22,
      dead_lettered: 0,
      oldest_pending_at: purchases[0].created_at,
    });
    expect((await status()).stores.filter(({ state }) => state === 'down')).toHaveLength(1);

    provider.heal();
    await gateway.advance(10);
    expect((await status()).purchases.pending).toBe(0);
    for (const { id } of purchases)
      expect(await gateway.purchase(id)).toMatchObject({ status: 'validated', revalidation: null });
    expect(await stateOf(store)).toMatchObject({ state: 'up', since: expect.any(String), last_error: null });
  },
);

test('five purchases that fail at the same moment mark their store down', async () => {
  const sales = await times(5, () => gateway.sale('stripe'));
  gateway.adapty.fail({ status: 500, match: '/stripe/' });
  // No write to the shared health item goes on until all five have read it, so that only one of them can win.
  const gate = gateway.holdAwsCalls(
    ({ operation, partition }) => operation === 'PutItem' && partition === 'health#adapty',
  );
  const sending = Promise.all(sales.map((sale) => sale.send()));
  await eventually(() => gate.calls.length === sales.length);
  gate.open();
  await sending;
  await gateway.advance(1);
  expect(await stateOf('stripe')).toMatchObject({ state: 'down' });
});

test("an attempt keeps the provider's Request-Id, and answers pass it on", async () => {
  const sale = await gateway.sale();
  const { body, headers } = await sale.send();
  expect(sale.calls()[0].requestId).toMatch(/^[\da-f]{32}$/);
  expect([body.purchase.attempts[0].request_id, headers.get('request-id')]).toEqual(
    Array(2).fill(sale.calls()[0].requestId),
  );

  for (const [fault, expected] of [
    [undefined, 200],
    [{ status: 401 }, 502],
  ]) {
    if (fault) gateway.adapty.fail(fault);
    const answer = await gateway.asUser(sale.user, 'GET', PROFILE);
    expect([answer.status, answer.headers.get('request-id')]).toEqual([
      expected,
      gateway.adapty.calls.at(-1).requestId,
    ]);
  }
});

test('slow failures on one profile close the door on that user alone', async () => {
  const user = unique('user');
  gateway.adapty.fail({ status: 500, delay_ms: 1100, match: user });
  await times(3, () => gateway.access(user));
  expect((await gateway.access(user)).text).toContain('keeps failing');
  expect((await gateway.access(unique('stranger'))).body.data).toMatchObject({ reason: 'none', stale: false });
});

describe('a Retry-After', () => {
  const askForPause = (provider, seconds, status = 429) =>
    provider.fail({ status, headers: { 'Retry-After': String(seconds) }, times: 1 });
  const paywallFor = ({ user }) =>
    gateway.request('POST', `${B}/paywalls`, { body: { customerUserId: user, placementId: 'home' } });

  /** By kind of call: two calls through different functions, and the statuses that they get during a pause. */
  const kinds = {
    validations: {
      make: (_, sales) => sales.map((sale) => sale.send),
      held: [202, 202],
    },
    profile_reads: {
      make: (user) => [() => gateway.asUser(user, 'GET', PROFILE), () => gateway.access(unique('stranger'))],
      held: [429, 503],
    },
    relayed_calls: {
      make: (user) => [
        () => gateway.asUser(user, 'PATCH', PROFILE, {}),
        () => gateway.asUser(user, 'GET', `${A}/paywalls/`),
      ],
      held: [429, 429],
    },
  };

  test.each(Object.keys(kinds))(
    "on one of Adapty's %s holds back every function's, and no other call",
    async (paused) => {
      const user = await subscriber();
      const callsOf = async (kind) =>
        kinds[kind].make(user, [await gateway.sale('paddle'), await gateway.sale('stripe')]);
      const statusesOf = async (kind) =>
        (await Array.fromAsync(await callsOf(kind), (call) => call())).map(({ status }) => status);
      askForPause(gateway.adapty, 50);
      await (await callsOf(paused))[0]();
      // Each instance reads the provider's health once a second.
      await gateway.advance(1);

      const callsBefore = gateway.adapty.calls.length;
      expect([await statusesOf(paused), gateway.adapty.calls.length]).toEqual([kinds[paused].held, callsBefore]);
      for (const other of Object.keys(kinds).filter((kind) => kind !== paused))
        expect(await statusesOf(other)).toEqual([200, 200]);
      expect((await paywallFor(await gateway.sale('play_store'))).status).toBe(200);

      const { pauses } = await status();
      expect(pauses).toMatchObject([{ provider: 'adapty', calls: paused }]);
      expect(Date.parse(pauses[0].until) - Date.parse(pauses[0].since)).toBe(50_000);
      await gateway.advance(55);
      const after = await status();
      expect([after.pauses, after.purchases.pending, await statusesOf(paused)]).toEqual([undefined, 0, [200, 200]]);
    },
  );

  test('on a validation is obeyed by the queue to the second', async () => {
    askForPause(gateway.adapty, 50);
    await (await gateway.sale()).send();
    await gateway.advance(1);
    const { id } = (await (await gateway.sale()).send()).body.purchase;
    expect((await gateway.until(id, 'validated')).attempt_count).toBe(1);
    const [first, second] = gateway.adapty.calls;
    expect(second.at - first.at).toBeGreaterThanOrEqual(50_000);
  });

  test.each([
    ['relayed_calls', paywallFor],
    ['profile_reads', ({ user }) => gateway.access(user, 'premium', NO_CACHE)],
  ])("of an hour on Botsi's %s holds no queued purchase, and ends at the next answer", async (calls, call) => {
    const [subscribed, buying] = [await gateway.sale('play_store'), await gateway.sale('play_store')];
    await subscribed.send();
    await gateway.catchUp();
    askForPause(gateway.botsi, 3600, 503);
    await call(subscribed);
    await gateway.advance(1);

    const { id } = (await buying.send({ headers: { Prefer: 'respond-async' } })).body.purchase;
    await gateway.catchUp();
    expect([(await gateway.purchase(id)).status, (await status()).pauses]).toMatchObject(['validated', [{ calls }]]);
    await gateway.advance(301);
    await call(subscribed);
    expect(await status()).not.toHaveProperty('pauses');
  });
});

describe('AWS hangs', () => {
  // The calls are held until the answer has come, so the answer did not wait for them.
  test('an access check gives up on the table after one try: Adapty can still say yes, and a no is unknown', async () => {
    const user = await subscriber();
    const gate = gateway.holdAwsCalls(({ caller, service }) => caller === 'check-access' && service === 'dynamodb');
    const [yes, no] = await Promise.all([gateway.access(user), gateway.access(user, 'pro')]);
    gate.open();

    expect([yes.body.data.active, no.body.error_code]).toEqual([true, 'access_unknown']);
    expect(gate.calls.filter(({ partition }) => !partition.startsWith('health#'))).toHaveLength(2);
  });

  test('a validation gives up on each queue after one try', async () => {
    const sale = await gateway.sale();
    const gate = gateway.holdAwsCalls(
      ({ caller, operation }) => caller === 'validate-paddle' && operation === 'SendMessage',
    );
    const answer = await sale.send();
    gate.open();
    expect([answer.status, gate.calls.length, new Set(gate.calls.map(({ resource }) => resource)).size]).toEqual([
      200, 2, 2,
    ]);
  });
});
