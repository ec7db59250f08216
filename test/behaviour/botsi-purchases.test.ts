// Whose an App Store or Google Play purchase is, and what it is for.
import { describe, expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { unique } from '../support/requests.ts';
import { DAY, MINUTE } from '../support/test-gateway.ts';

const products = {
  premium_monthly: { accessLevel: 'premium', days: 30 },
  premium_lifetime: { accessLevel: 'premium', lifetime: true },
  coins_100: { accessLevel: null },
};
const BOTSI_STORES = ['app_store', 'play_store'];

function stepsAt(gateway) {
  async function send(sale, fields = {}) {
    const { status, body } = await sale.send({ body: { ...sale.body, ...fields } });
    expect(status).toBe(200);
    await gateway.advance(0);
    return { ...sale, id: body.purchase.id };
  }
  return {
    send,
    buy: async (store, names, fields) => send(await gateway.sale(store, names), fields),
    /** Whether the last event gave access, and what a check then answers. */
    async accessOf({ user }) {
      const isActiveInLastEvent = gateway.accessEvents(user).at(-1)?.levels[0]?.active ?? false;
      return [
        isActiveInLastEvent,
        (await gateway.access(user, 'premium', { 'Cache-Control': 'no-cache' })).body.data.active,
      ];
    },
  };
}

describe('by default', () => {
  const gateway = useGateway();
  const { buy, accessOf } = stepsAt(gateway);

  test.each(BOTSI_STORES)('both users of a %s purchase keep it, and both are rechecked', async (store) => {
    const payer = await buy(store);
    const second = await buy(store, { token: payer.token });
    await gateway.advance(30 * DAY + 2 * MINUTE);
    expect([await accessOf(payer), await accessOf(second)]).toEqual(Array(2).fill([true, true]));

    gateway.botsi.atStore({ token: payer.token, event: 'refund' });
    await gateway.advance(10 * MINUTE);
    for (const each of [payer, second]) await accessOf(each);
    await gateway.advance(0);
    expect([await accessOf(payer), await accessOf(second)]).toEqual(Array(2).fill([false, false]));
  });
});

describe('with products, and a Botsi that transfers', () => {
  const gateway = useGateway({ botsi: { sharing: 'transfer', products } });
  const { send, buy, accessOf } = stepsAt(gateway);

  test.each(BOTSI_STORES)(
    'the first user of a %s purchase loses it at once, and no recheck takes it back',
    async (store) => {
      const first = await buy(store);
      const second = await buy(
        store,
        { token: first.token },
        store === 'app_store' ? { transactionId: unique('renewal') } : {},
      );
      expect(await accessOf(first)).toEqual([false, false]);
      await gateway.advance(25 * DAY);
      expect([await accessOf(first), await accessOf(second)]).toEqual([
        [false, false],
        [true, true],
      ]);
      expect(first.calls().filter(({ text }) => text.includes(first.user))).toHaveLength(1);
    },
  );

  test.each([
    ['app_store', { paid: false }],
    ['play_store', { accessLevels: {} }],
  ])('the payer keeps a %s purchase if the answer gives the second user nothing', async (store, data) => {
    const payer = await buy(store);
    payer.fail({ mode: 'answer', body: { ok: true, data }, times: 1 });
    await buy(store, { token: payer.token });
    await gateway.advance(2 * DAY);
    expect(await accessOf(payer)).toEqual([true, true]);
  });

  test("a repeated submission cannot change an Apple transaction's product, but an operator's replay can", async () => {
    const coins = await buy('app_store', {}, { productId: 'coins_100' });
    await send(coins, { productId: 'premium_lifetime' });
    expect(await accessOf(coins)).toEqual([false, false]);
    // The snapshot keeps only the latest consumable.
    await buy('app_store', { user: coins.user }, { productId: 'coins_100' });
    await send(coins, { productId: 'premium_lifetime' });
    expect(await accessOf(coins)).toEqual([false, false]);

    await gateway.operate('POST', `/v1/purchases/${coins.id}/replay`);
    await gateway.advance(0);
    expect(await accessOf(coins)).toEqual([true, true]);
    await send(coins, { productId: 'coins_100' });
    expect(await accessOf(coins)).toEqual([true, true]);
  });

  test('nor can a repeated submission that comes after the record has expired', async () => {
    const monthly = await buy('app_store');
    await gateway.catchUp();
    await gateway.put({ ...(await gateway.item(monthly.id)), ttl: 1 });
    await send(monthly, { productId: 'premium_lifetime' });
    expect((await gateway.access(monthly.user)).body.data.reason).toBe('unexpired');
  });
});
