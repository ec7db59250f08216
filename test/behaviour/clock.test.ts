// What the local run plays while its clock is moved. slow/clock.test.ts has what depends on threads and real time.

import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { purchasesAt, secondsBetween } from '../support/clock.ts';
import { eventually } from '../support/eventually.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';
import { providerFor, STORES } from '../support/requests.ts';
import { DAY, HOUR, MAX_ATTEMPTS, MINUTE } from '../support/test-gateway.ts';

const { gateway, receiver } = useGatewayWithReceiver();

const { bought, paddleGoesDown } = purchasesAt(gateway);

describe('moving the clock', () => {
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
    const gate = sale.hold();
    const sending = sale.send();
    await gate.reached;
    const moving = gateway.advance(HOUR);
    await eventually(() => gateway.local.clock.isMoving);
    gate.open();
    await moving;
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
    const before = gateway.now();
    await expect(gateway.control('POST', 'clock', body)).rejects.toThrow(cause);
    expect(gateway.now() - before).toBeLessThan(MINUTE * 1000);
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
