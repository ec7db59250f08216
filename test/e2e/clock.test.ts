// The local run's clock and its reset.
import { setTimeout as sleep } from 'node:timers/promises';
import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';
import { A, B, providerFor, STORES, unique } from '../support/requests.ts';
import { DAY, HOUR, MAX_ATTEMPTS, MINUTE } from '../support/test-gateway.ts';

const { gateway, receiver } = useGatewayWithReceiver();
const NO_CACHE = { 'Cache-Control': 'no-cache' };

const status = async () => (await gateway.operate('GET', '/v1/status')).body.data;
const secondsBetween = (earlier, later) => (Date.parse(later) - Date.parse(earlier)) / 1000;

async function bought(store, options) {
  const sale = await gateway.sale(store, options);
  return { ...sale, purchase: (await sale.send()).body.purchase };
}

/** Enough failing purchases to mark Paddle down. */
function paddleGoesDown(fault) {
  gateway.adapty.fail(fault);
  return Array.fromAsync({ length: 5 }, () => bought('paddle'));
}

describe('moving the clock', () => {
  test('gives the functions and the stand-ins the new time, which then goes on passing', async () => {
    const before = (await gateway.control('GET', 'clock')).now;
    const { now } = await gateway.advance(100 * DAY);
    expect(secondsBetween(before, now)).toBeCloseTo(100 * DAY, -2);

    const { purchase, user } = await bought('paddle');
    const { expires_at } = (await gateway.access(user)).body.data;
    expect(secondsBetween(now, purchase.created_at)).toSatisfy((seconds) => seconds > 0 && seconds < 50);
    expect(secondsBetween(now, expires_at)).toBeCloseTo(30 * DAY, -2);
  });

  test('plays all the retries of a purchase, its dead letter and its event', async () => {
    gateway.adapty.fail({ status: 500 });
    const { purchase, calls } = await bought('paddle');
    await gateway.advance(4 * DAY);

    const [{ event }, ...others] = receiver.accepted;
    expect([event.type, others, calls().length]).toEqual(['purchase.dead_lettered', [], MAX_ATTEMPTS]);
    expect(secondsBetween(purchase.created_at, event.occurred_at) / DAY).toBeCloseTo(3.09, 0.7);
  });

  test('plays only some probes of a store that stays down, and still gives up on its purchases in time', async () => {
    const sales = await paddleGoesDown({ status: 500 });
    await gateway.advance(MINUTE);
    const deadlines = await Array.fromAsync(sales, async ({ purchase }) => (await gateway.item(purchase.id)).giveUpAt);
    await gateway.advance(30 * DAY);

    const givenUpAt = sales.map(({ purchase }) => Date.parse(gateway.events(purchase.id)[0].occurred_at));
    expect(givenUpAt).toEqual(deadlines.map((deadline) => expect.closeTo(deadline + 5000, -4.3)));
    expect(gateway.adapty.calls.length).toBeLessThan(200);
  });

  test('plays the first minutes of an outage in full, so that a fault with `times` ends when it would', async () => {
    await paddleGoesDown({ status: 500, times: 20 });
    await gateway.advance(DAY);
    const validated = receiver.accepted.filter(({ event }) => event.type === 'purchase.validated');
    const waits = validated.map(({ event }) => secondsBetween(event.purchase.created_at, event.occurred_at));
    expect(waits).toEqual(Array(5).fill(expect.toSatisfy((seconds) => seconds > MINUTE && seconds < 3 * MINUTE)));
  });

  test('does not wait for calls that hang', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500, times: 1 });
    const { id } = (await sale.send()).body.purchase;
    sale.fail({ mode: 'hang' });
    await gateway.advance(MINUTE);
    expect((await gateway.purchase(id)).last_error.message).toContain('connection to the provider failed');
  });

  test('runs no sweep that has nothing to do', async () => {
    await bought('paddle');
    await gateway.advance(29 * DAY);
    const sweeps = () => gateway.metrics().filter(({ Sweeps }) => Sweeps);
    expect(sweeps()).toEqual([]);
    await gateway.advance(2 * DAY);
    expect(sweeps()).toHaveLength(1);
  });

  test('waits for a request that is under way, and lets a receiver call the gateway', async () => {
    const answers = [];
    receiver.misbehave = ({ text }, response) => {
      const { customer_user_id: user } = JSON.parse(text);
      return user && gateway.access(user).then(({ body }) => answers.push(body.data.active) && response.end());
    };
    const sale = await gateway.sale();
    sale.fail({ mode: 'slow', delay_ms: 300 });
    const sending = sale.send();
    await eventually(() => sale.calls().length);
    await gateway.advance(HOUR);
    expect([(await sending).status, answers]).toEqual([200, [true]]);
  });

  test('by several requests at once adds up', async () => {
    const before = gateway.in(0);
    await Promise.all([gateway.advance(DAY), gateway.advance(DAY)]);
    expect(secondsBetween(before, gateway.in(0))).toBeCloseTo(2 * DAY, -2);
  });

  test.each([
    [{}, 'must be a number of seconds'],
    [{ advance_seconds: -1 }, 'Only a reset sets the clock back'],
    [{ advance_seconds: 1e12 }, 'from 0 to'],
    [{ advance_seconds: 1, days: 1 }, 'Unrecognized key: "days"'],
  ])('is refused for %j', async (body, cause) => {
    await expect(gateway.control('POST', 'clock', body)).rejects.toThrow(cause);
    expect(gateway.local.clock.leadMs).toBe(0);
  });
});

describe.each(STORES)('a subscription at %s', (store) => {
  test('renews each time that the clock is moved past its expiry, unless it has ended or a payment has failed', async () => {
    const provider = gateway[providerFor(store)];
    const events = ['notify', 'cancel', 'refund', 'grace_period', 'account_hold'];
    const before = events.map((event) => {
      provider.atStore({ token: `sub_${event}`, event: 'buy' });
      return provider.atStore({ token: `sub_${event}`, event });
    });
    await gateway.advance(65 * DAY);

    const after = provider.storePurchases();
    expect(after.map(({ state }) => state)).toEqual(['active', 'expired', 'refunded', 'account_hold', 'account_hold']);
    expect(secondsBetween(before[0].expires_at, after[0].expires_at)).toBe(60 * DAY);
  });
});

test('a subscription does not renew while nobody moves the clock', async () => {
  gateway.botsi.atStore({ token: 'play', event: 'buy', expires_in_seconds: 0.05 });
  await sleep(100);
  expect(gateway.botsi.storePurchases()).toMatchObject([{ state: 'expired', will_renew: true }]);
  await gateway.advance(0);
  expect(gateway.botsi.storePurchases()).toMatchObject([{ state: 'active' }]);
});

describe('while the clock is ahead, a delivery', () => {
  test('is signed with the real time, and its event keeps the time on the clock', async () => {
    await gateway.advance(365 * DAY);
    await bought('stripe');
    await gateway.catchUp();
    expect([receiver.accepted.length, receiver.unverified]).toEqual([2, 0]);
    for (const { event, headers } of receiver.accepted) {
      expect(Number(headers['webhook-timestamp'])).toBeCloseTo(Date.now() / 1000, -2);
      expect(Date.parse(event.occurred_at)).toBeCloseTo(gateway.now(), -5);
    }
  });

  test('that the function signed wrongly stays wrong', async () => {
    await gateway.advance(DAY);
    const [date, body] = [new Date(gateway.now()), '{"id": "evt_1"}'];
    const post = async (key) => {
      const signature = new Webhook(key).sign('evt_1', date, body);
      const headers = {
        'webhook-id': 'evt_1',
        'webhook-timestamp': `${Math.floor(date / 1000)}`,
        'webhook-signature': signature,
      };
      const { EVENTS_URL } = gateway.local.lambda('deliver-events').spec.environment;
      return (await fetch(EVENTS_URL, { method: 'POST', headers, body })).status;
    };
    expect([await post(receiver.secret), await post(`whsec_${'A'.repeat(44)}`)]).toEqual([204, 401]);
  });

  test("obeys a Retry-After that is a date by the receiver's clock", async () => {
    await gateway.advance(DAY);
    const headers = { 'Retry-After': new Date(Date.now() + HOUR * 1000).toUTCString() };
    receiver.misbehave = (_, response) => response.writeHead(429, headers).end();
    await gateway.operate('PUT', '/v1/users/ada/temporary-access/pro', { expires_at: gateway.in(DAY) });
    await gateway.advance(0);
    receiver.misbehave = undefined;
    await gateway.advance(55 * MINUTE);
    expect(receiver.accepted).toEqual([]);
    await gateway.advance(10 * MINUTE);
    expect(receiver.accepted).toHaveLength(1);
  });
});

describe('a reset', () => {
  const reset = () => gateway.control('POST', 'reset');

  test("forgets records, messages, events, the stand-ins' state and the clock, and keeps the keys", async () => {
    const paywall = `${A}/paywalls/5f0c1d2e-0000-4000-8000-000000000001/`;
    const fresh = [await status(), (await gateway.request('GET', paywall)).body];
    await gateway.advance(DAY);
    receiver.misbehave = (_, response) => response.writeHead(500).end();
    const [paid, google] = [await bought('paddle'), await bought('play_store')];
    await gateway.request('PUT', paywall, { body: { remote_configs: [{ locale: 'en', data: '{"a": 1}' }] } });
    await gateway.catchUp();
    await paddleGoesDown({ status: 500 });
    await gateway.advance(1);

    const { now } = await reset();
    expect(Date.parse(now)).toBeCloseTo(Date.now(), -4);
    expect(await gateway.items()).toEqual([]);
    for (const route of ['events', 'access-events', 'adapty/ledger', 'adapty/store', 'botsi/ledger', 'botsi/store'])
      expect(await gateway.control('GET', route), route).toEqual([]);
    expect([await status(), (await gateway.request('GET', paywall)).body]).toEqual(fresh);
    expect((await gateway.access(paid.user)).body.data).toMatchObject({ reason: 'none', stale: false });
    const paywallFor = async (customerUserId) =>
      (await gateway.request('POST', `${B}/paywalls`, { body: { customerUserId, placementId: 'home' } })).status;
    expect([await paywallFor(google.user), await paywallFor('user-123')]).toEqual([404, 200]);
    expect((await bought('paddle', { token: paid.token })).purchase.status).toBe('validated');
  });

  test('ends a pause, also in the functions that have cached it', async () => {
    await gateway.advance(DAY);
    gateway.adapty.fail({ status: 429, headers: { 'Retry-After': '3600' } });
    expect([(await bought('paddle')).purchase.status, (await gateway.access('ada')).status]).toEqual(['pending', 503]);
    await reset();
    const { purchase, user } = await bought('paddle');
    expect([purchase.status, (await gateway.access(user, 'premium', NO_CACHE)).body.data.stale]).toEqual([
      'validated',
      false,
    ]);
  });

  test('breaks off a move of the clock and the requests that are under way, and none leaves a trace', async () => {
    const sale = await gateway.sale('paddle', { user: unique('user') });
    sale.fail({ mode: 'slow', delay_ms: 500 });
    const sending = sale.send();
    await eventually(() => sale.calls().length);
    const moving = gateway.advance(365 * DAY).catch(({ message }) => message);
    await eventually(() => gateway.local.clock.isMoving);
    await reset();

    expect([(await sending).status, await moving]).toEqual([503, expect.stringContaining('was reset')]);
    await sleep(600);
    expect([await gateway.items(), gateway.adapty.ledger.values(), gateway.local.clock.leadMs]).toEqual([[], [], 0]);
  });

  test('and a move leave the queues running by themselves', async () => {
    for (const act of [reset, () => gateway.advance(DAY)]) {
      await act();
      const sale = await gateway.sale();
      const { id } = (await sale.send({ headers: { Prefer: 'respond-async' } })).body.purchase;
      await eventually(() => receiver.accepted.some(({ event }) => event.purchase?.id === id));
    }
  });
});

test('after a move, the sweep and a delayed message still come when their time does', async () => {
  await gateway.advance(MINUTE - 8);
  const sale = await gateway.sale();
  sale.fail({ status: 500, times: 1 });
  const { id, next_attempt_at } = (await sale.send()).body.purchase;
  await gateway.advance(Math.max(0, secondsBetween(gateway.in(1), next_attempt_at)));
  await eventually(() => gateway.events(id).length && gateway.metrics().some(({ Sweeps }) => Sweeps));
});
