// The local run's clock and its reset, with the functions in threads and a receiver that keeps real time.

import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import { purchasesAt, secondsBetween } from '../support/clock.ts';
import { eventually } from '../support/eventually.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';
import { A, B, unique } from '../support/requests.ts';
import { DAY, HOUR, MINUTE } from '../support/test-gateway.ts';

const { gateway, receiver } = useGatewayWithReceiver({}, { endToEnd: true });
const NO_CACHE = { 'Cache-Control': 'no-cache' };

const status = async () => ({ ...(await gateway.operate('GET', '/v1/status')).body.data, as_of: undefined });
const { bought, paddleGoesDown } = purchasesAt(gateway);

test('moving the clock gives the functions and the simulated providers the new time, which then goes on passing', async () => {
  const before = (await gateway.control('GET', 'clock')).now;
  const { now } = await gateway.advance(100 * DAY);
  expect(secondsBetween(before, now)).toBeCloseTo(100 * DAY, -2);

  const { purchase, user } = await bought('paddle');
  const { expires_at } = (await gateway.access(user)).body.data;
  expect(secondsBetween(now, purchase.created_at)).toSatisfy((seconds) => seconds > 0 && seconds < 50);
  expect(secondsBetween(now, expires_at)).toBeCloseTo(30 * DAY, -2);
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

  test("forgets records, messages, events, the simulated providers' state and the clock, and keeps the keys", async () => {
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
    const gate = sale.hold();
    const sending = sale.send();
    await gate.reached;
    const moving = gateway.advance(365 * DAY).catch(({ message }) => message);
    await eventually(() => gateway.local.clock.isMoving);
    await reset();

    expect([(await sending).status, await moving]).toEqual([503, expect.stringContaining('was reset')]);
    gate.open();
    await gateway.advance(0);
    expect([await gateway.items(), gateway.adapty.ledger.values()]).toEqual([[], []]);
    expect(gateway.local.clock.leadMs).toBe(0);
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
  const firstSweepAt = gateway.in(MINUTE);
  const moveToJustBefore = (time) => gateway.advance(Math.max(0, secondsBetween(gateway.in(0.5), time)));
  const sale = await gateway.sale();
  sale.fail({ status: 500, times: 1 });
  const { id, next_attempt_at } = (await sale.send()).body.purchase;
  await moveToJustBefore(next_attempt_at);
  await eventually(() => gateway.events(id).length);
  await moveToJustBefore(firstSweepAt);
  await eventually(() => gateway.metrics().some(({ Sweeps }) => Sweeps));
});
