// What a purchase and its events say about goods, and about their refund.
import { describe, expect, test } from 'vitest';
import { wasDismissed } from '../../shared/contract/purchase.ts';
import { appleOf, later, refundOf } from '../support/apple-customers.ts';
import { MOBILE, MOBILE_WITH_REFUNDS, useGateway } from '../support/gateway.ts';
import { googleOf } from '../support/google-play.ts';
import { PRICE } from '../support/requests.ts';
import { DAY, MINUTE } from '../support/test-gateway.ts';

const COINS = { productId: 'coins_100', until: null };
const iso = (time) => new Date(time).toISOString();

function shopAt(gateway) {
  const apple = appleOf(gateway);
  const idIn = async (sending) => (await sending).body.purchase.id;
  return {
    apple,
    google: googleOf(gateway),
    idIn,
    async appleCoins(terms, send = 'sendSigned') {
      const sold = apple.transaction({ ...COINS, ...terms });
      const customer = await apple.buyer(sold);
      const id = await idIn(customer[send]());
      await gateway.advance(MINUTE);
      return { ...customer, sold, id };
    },
    async googleCoins() {
      const sale = await gateway.sale('play_store');
      const offer = { subscriptionOfferDetails: undefined, oneTimePurchaseOfferDetails: PRICE };
      return { ...sale, submit: () => idIn(sale.send({ body: { ...sale.body, ...offer, productId: 'coins_100' } })) };
    },
    /** Each event's type, and whether its purchase is refunded. */
    async eventsOf(id) {
      await gateway.advance(MINUTE);
      return gateway.events(id).map(({ type, purchase }) => `${type} ${purchase.refunded_at !== null}`);
    },
  };
}

describe('with events.refunds', () => {
  const gateway = useGateway({ ...MOBILE_WITH_REFUNDS, botsi: { ...MOBILE.botsi, recheckSeconds: null } });
  const { apple, google, appleCoins, googleCoins, eventsOf, idIn } = shopAt(gateway);
  const REFUNDED = ['purchase.validated false', 'purchase.refunded true'];

  test('the events of three packs of coins tell them apart', async () => {
    const packs = await Array.fromAsync([{ revoked: 0 }, { environment: 'Sandbox' }, { quantity: 3 }], (terms) =>
      appleCoins(terms),
    );
    expect(packs.flatMap(({ id }) => gateway.events(id)).map(({ purchase }) => purchase)).toMatchObject([
      { environment: 'Production', quantity: null, refunded_at: expect.any(String) },
      { environment: 'Sandbox', refunded_at: null },
      { environment: 'Production', quantity: 3, refunded_at: null },
    ]);
  });

  test.each([
    ['sandbox', 'Sandbox'],
    [undefined, null],
  ])("without a signature, the request's environment %j is shown as %j", async (environment, shown) => {
    const sale = await gateway.sale('play_store');
    expect((await sale.send({ body: { ...sale.body, environment } })).body.purchase.environment).toBe(shown);
  });

  test.each(['sendSigned', 'sendUnsigned'])(
    "after %s, Apple's refund and its reversal each publish once",
    async (send) => {
      const { sold, id } = await appleCoins({}, send);
      const refund = refundOf(sold);
      for (const copy of [refund, refund, sold]) await apple.notify(copy);
      expect([(await gateway.purchase(id)).refunded_at, await eventsOf(id)]).toEqual([
        iso(refund.revocationDate),
        REFUNDED,
      ]);

      const reversal = later(refund, { revocationDate: undefined });
      for (const copy of [reversal, refund, refundOf(reversal)]) await apple.notify(copy);
      expect(await eventsOf(id)).toEqual([...REFUNDED, 'purchase.refund_reversed false', 'purchase.refunded true']);
      const [, ...events] = gateway.events(id);
      expect(new Set(events.map((event) => event.id)).size).toBe(3);
      expect(events.map(({ sequence }) => sequence - refund.signedDate)).toEqual([0, 1, 2]);
    },
  );

  test('a refund that comes before the purchase is in its first event', async () => {
    const sold = apple.transaction(COINS);
    await apple.notify(refundOf(sold));
    const coins = await googleCoins();
    await google.notifyVoided(coins.token);
    for (const id of [await idIn((await apple.buyer(sold)).sendSigned()), await coins.submit()])
      expect(await eventsOf(id)).toEqual(['purchase.validated true']);
  });

  test('a refund during the call to Botsi is not missed', async () => {
    const coins = await googleCoins();
    const gate = coins.hold();
    const submitting = coins.submit();
    await gate.reached;
    await google.notifyVoided(coins.token);
    gate.open();
    expect(await eventsOf(await submitting)).toEqual(['purchase.validated true']);
  });

  test('a refund shows in a signed copy that the app sends, and after a revalidation', async () => {
    const { sold, id, user, sendSigned } = await appleCoins();
    await sendSigned();
    await (await apple.buyer(refundOf(sold), {}, user)).sendSigned();
    await sendSigned();
    expect([(await gateway.purchase(id)).refunded_at, await eventsOf(id)]).toEqual([expect.any(String), REFUNDED]);
  });

  test.each([
    [{ revocationType: 'REFUND_PRORATED' }],
    [{ isUpgraded: true }],
    [{ inAppOwnershipType: 'FAMILY_SHARED' }],
  ])("Apple's revocation with %j is no refund", async (fields) => {
    const { sold, id } = await appleCoins();
    await apple.notify({ ...refundOf(sold), ...fields });
    expect(await eventsOf(id)).toEqual(['purchase.validated false']);
  });

  test("the refund of a subscription's renewal is not that of its first transaction", async () => {
    const { sold, id } = await appleCoins({ productId: 'monthly', until: 30 });
    await apple.notify(refundOf(apple.transaction({ originalTransactionId: sold.transactionId })));
    expect(await eventsOf(id)).toEqual(['purchase.validated false']);
  });

  test.each([
    [{}, REFUNDED],
    [{ refundType: undefined }, REFUNDED],
    [{ productType: '2', refundType: '1' }, REFUNDED],
    [{ refundType: 2 }, ['purchase.validated false']],
    [{ productType: 1 }, ['purchase.validated false']],
  ])("Google's void with %j, sent twice and with rechecks off, gives %j", async (fields, events) => {
    const coins = await googleCoins();
    const id = await coins.submit();
    await gateway.advance(DAY);
    for (const _ of [1, 2]) await google.notifyVoided(coins.token, fields);
    expect(await eventsOf(id)).toEqual(events);
  });

  test("Google's void of a pending purchase ends its provisional access, and is in its later event", async () => {
    const sale = await gateway.sale('play_store');
    sale.fail({ status: 500 });
    const id = await idIn(sale.send({ headers: { 'Provisional-Access': 'premium' } }));
    await google.notifyVoided(sale.token);
    expect((await gateway.access(sale.user)).body.data.active).toBe(false);

    sale.heal();
    expect(await eventsOf(id)).toEqual(['purchase.validated true']);
  });

  test('a refund finds a purchase whose submission could not index it by its token', async () => {
    const coins = await googleCoins();
    const stopFailing = gateway.refuse(
      (call) => call.operation === 'PutItem' && JSON.stringify(call).includes('sent#'),
    );
    const id = await coins.submit();
    stopFailing();
    await gateway.advance(MINUTE);
    await google.notifyVoided(coins.token);
    expect(await eventsOf(id)).toEqual(REFUNDED);
  });

  test('a dismissed purchase stays dismissed', async () => {
    const coins = await googleCoins();
    coins.fail({ status: 500 });
    const id = await coins.submit();
    await gateway.operate('POST', `/v1/purchases/${id}/dismiss`);
    await gateway.advance(MINUTE);
    await google.notifyVoided(coins.token);

    const purchase = (await gateway.operate('GET', `/v1/purchases/${id}`)).body.data;
    expect([purchase.refunded_at, wasDismissed(purchase)]).toEqual([expect.any(String), true]);
  });

  test('an event that cannot be published at first is published by the sweep', async () => {
    const { sold, id } = await appleCoins();
    const stopFailing = gateway.refuse(({ operation }) => operation === 'Publish');
    await apple.notify(refundOf(sold));
    expect(await eventsOf(id)).toEqual(['purchase.validated false']);
    stopFailing();
    await gateway.advance(2 * MINUTE);
    expect(await eventsOf(id)).toEqual(REFUNDED);
  });
});

describe('by default', () => {
  const gateway = useGateway(MOBILE);
  const { apple, appleCoins, eventsOf } = shopAt(gateway);

  test('a refund is recorded, and publishes no event', async () => {
    const { sold, id } = await appleCoins();
    await apple.notify(refundOf(sold));
    expect([(await gateway.purchase(id)).refunded_at, await eventsOf(id)]).toEqual([
      expect.any(String),
      ['purchase.validated false'],
    ]);
  });
});
