// The state of an App Store or Google Play purchase, through upgrades, seats, refunds and a Botsi that lags.
// test/unit/app-store.test.ts has more variants of each story, through the pure rules.
import { describe, expect, test } from 'vitest';
import { newTransactionId } from '../support/apple.ts';
import { appleOf, later, refundOf } from '../support/apple-customers.ts';
import { MOBILE, useGateway } from '../support/gateway.ts';
import { googlePushOf, PRICE } from '../support/requests.ts';
import { DAY, HOUR, MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway(MOBILE);
const { transaction, notify, buyer } = appleOf(gateway);

const botsiSays = (data, more) =>
  gateway.botsi.fail({ mode: 'answer', match: 'validate', body: { ok: true, data }, ...more });
const inSameSubscription = ({ originalTransactionId }, terms) => transaction({ originalTransactionId, ...terms });
const forLife = () => transaction({ productId: 'premium_lifetime', until: null });
const causesFor = async ({ user }) => (await gateway.historyOf(user)).map(({ change, cause }) => `${change} ${cause}`);

/** Whether a check gives each level, and which levels the last event gives. */
async function standingOf({ user }, ...levels) {
  const published = await gateway.levelsInLastEvent(user);
  const checks = await Array.fromAsync(levels, async (level) => (await gateway.access(user, level)).body.data?.active);
  return { checks, published };
}
const HAS_PREMIUM = { checks: [true], published: ['premium'] };
const HAS_NOTHING = { checks: [false], published: [] };

async function subscriber(sold) {
  const customer = await buyer(sold);
  await customer.sendSigned();
  await gateway.catchUp();
  return customer;
}

describe('an upgrade', () => {
  test('stays when the date of a renewal that was charged before it comes', async () => {
    botsiSays({ paid: true });
    const sold = transaction();
    const customer = await subscriber(sold);
    await gateway.advance(30 * DAY - 8 * HOUR);
    await notify(inSameSubscription(sold, { from: 1 / 3, until: 30 + 1 / 3 }));
    await gateway.advance(HOUR);
    await notify(inSameSubscription(sold, { productId: 'pro_monthly' }));

    await gateway.advance(2 * DAY);
    expect(await standingOf(customer, 'premium', 'pro')).toEqual({ checks: [false, true], published: ['pro'] });
  });

  test('leaves nothing of the transaction that it replaced, also while Botsi is down', async () => {
    const replaced = () => transaction({ from: -30, until: 335, isUpgraded: true });
    expect(await standingOf(await subscriber(replaced()), 'premium')).toEqual(HAS_NOTHING);

    const inOutage = await buyer(replaced());
    inOutage.fail({ status: 500 });
    await inOutage.sendSigned({}, { 'Provisional-Access': 'premium' });
    expect(await inOutage.accessInEvents()).toEqual([]);
  });

  test('leaves nothing of a copy that was signed before it, when the app sends that while Botsi is down', async () => {
    const sold = transaction({ until: 365 });
    await gateway.advance(DAY);
    await notify(inSameSubscription(sold, { productId: 'pro_monthly' }));

    const customer = await buyer(sold);
    customer.fail({ status: 500 });
    await customer.sendSigned({}, { 'Provisional-Access': 'premium' });
    expect(await customer.accessInEvents()).toEqual([]);
  });

  test('to a product of the same level leaves no gap in provisional access', async () => {
    const sold = transaction();
    const customer = await buyer(sold);
    customer.fail({ status: 500 });
    await customer.sendSigned();
    await gateway.advance(HOUR);
    await notify(inSameSubscription(sold, { productId: 'premium_monthly' }));
    await gateway.advance(HOUR);
    expect([(await customer.access()).active, await customer.accessInEvents()]).toEqual([true, [true]]);
  });

  test('to a product of the same level leaves nothing of the old copy once the new product has expired', async () => {
    const sold = transaction({ until: 365 });
    await gateway.advance(DAY);
    await notify(inSameSubscription(sold, { productId: 'premium_monthly' }));
    await gateway.advance(40 * DAY);

    const customer = await buyer(sold);
    customer.fail({ status: 500 });
    await customer.sendSigned();
    expect(await customer.accessInEvents()).toEqual([]);
  });
});

test('a group plan lasts until every transaction of its period is revoked', async () => {
  botsiSays({ paid: true });
  const sold = transaction({ until: 365 });
  const customer = await subscriber(sold);
  const seats = { ...inSameSubscription(sold), expiresDate: sold.expiresDate };
  await notify(seats);

  await notify(refundOf(seats));
  expect(await standingOf(customer, 'premium')).toEqual(HAS_PREMIUM);
  await notify(refundOf(sold));
  expect(await standingOf(customer, 'premium')).toEqual(HAS_NOTHING);
});

describe('a Botsi that lags behind its store', () => {
  test('does not undo a refund that Apple has reversed', async () => {
    const sold = transaction({ price: 9990 });
    const customer = await subscriber(sold);
    await notify(refundOf(sold));
    await gateway.advance(2 * DAY);

    botsiSays({ paid: false });
    await notify({ ...sold, signedDate: gateway.now() });
    expect(await standingOf(customer, 'premium')).toEqual(HAS_PREMIUM);
    await gateway.advance(MINUTE);
    botsiSays({ paid: true });
    await gateway.advance(3 * DAY);
    expect([await customer.accessInEvents(), await causesFor(customer)]).toEqual([
      [true, false, true],
      ['gained bought', 'lost refunded', 'gained null'],
    ]);
  });

  test.each([
    ['once', { times: 1 }, [true]],
    ['again an hour later', {}, [true, false]],
  ])('and calls a new transaction unpaid %s', async (_, howOften, accessInEvents) => {
    botsiSays({ paid: false }, howOften);
    const customer = await subscriber(transaction({ price: 9990 }));
    await gateway.advance(HOUR - MINUTE);
    expect([await standingOf(customer, 'premium'), customer.calls().length]).toEqual([HAS_PREMIUM, 1]);

    await gateway.advance(4 * MINUTE);
    expect([await customer.accessInEvents(), customer.calls().length]).toEqual([accessInEvents, 2]);
  });

  test.each([
    ['at once', 0, 1],
    ['after ten minutes', 10 * MINUTE, 3],
    ['after five hours', 5 * HOUR, 5],
    ['never', 7 * HOUR, 5],
  ])("is asked about Google's notification until it has heard too: %s", async (_, lag, rechecks) => {
    const sale = await gateway.sale('play_store');
    const body = { ...sale.body, productId: 'premium_lifetime', subscriptionOfferDetails: undefined };
    const { data } = (await sale.send({ body: { ...body, oneTimePurchaseOfferDetails: PRICE } })).body;
    await gateway.catchUp();

    gateway.botsi.atStore({ token: sale.token, event: 'refund' });
    if (lag) botsiSays(data);
    const push = googlePushOf({ voidedPurchaseNotification: { purchaseToken: sale.token, productType: 2 } });
    await gateway.request('POST', `/v1/webhooks/play-store?key=${gateway.keys.webhook}`, { key: null, body: push });
    await gateway.advance(lag);
    gateway.botsi.heal();
    await gateway.advance(20 * HOUR - lag);

    const published = lag < 6 * HOUR ? [] : ['premium'];
    expect([await gateway.levelsInLastEvent(sale.user), sale.calls().length - 1]).toEqual([published, rechecks]);
  });
});

describe('the refund of a lifetime purchase', () => {
  async function restore(sold, user) {
    const restored = await buyer({ ...sold, transactionId: newTransactionId() }, {}, user);
    await restored.sendUnsigned();
    return restored;
  }
  const refund = (sold) => notify(refundOf({ ...sold, signedDate: gateway.now() }));

  test('ends the restores that came before it, for any user, but not a purchase that comes after', async () => {
    botsiSays({ paid: true });
    const sold = forLife();
    const customer = await subscriber(sold);
    const restores = [await restore(sold, customer.user), await restore(sold)];
    await gateway.advance(DAY);
    await refund(sold);

    await gateway.advance(HOUR);
    for (const restored of restores) {
      await restored.sendUnsigned();
      expect(await standingOf(restored, 'premium')).toEqual(HAS_NOTHING);
    }
    expect(await standingOf(await restore(sold, customer.user), 'premium')).toEqual(HAS_PREMIUM);
  });

  test.each([
    ['signed', (customer) => customer.sendSigned()],
    ['unsigned', (customer) => customer.sendUnsigned()],
    ['as a restore', (customer, sold) => restore(sold, customer.user)],
  ])('is published while the purchase, submitted again %s, waits for Botsi', async (_, submitAgain) => {
    const sold = forLife();
    const customer = await subscriber(sold);
    gateway.botsi.fail({ status: 500, match: 'validate' });
    await submitAgain(customer, sold);
    await gateway.advance(MINUTE);

    await refund(sold);
    expect(await standingOf(customer, 'premium')).toEqual(HAS_NOTHING);
  });

  test('is a "no", and not unknown, for a buyer whose first submission is still waiting', async () => {
    const sold = forLife();
    const customer = await buyer(sold);
    customer.fail({ status: 500 });
    await customer.sendSigned();
    await gateway.advance(MINUTE);

    await refund(sold);
    expect(await standingOf(customer, 'premium')).toEqual(HAS_NOTHING);
  });
});

describe('the history', () => {
  test.each([
    [{ inAppOwnershipType: 'FAMILY_SHARED' }, 'revoked'],
    [{ revocationType: 'ASSIGNMENT_REVOKE' }, 'revoked'],
    [{ revocationType: 'REFUND_PRORATED' }, 'refunded'],
  ])('gives the revocation of a transaction with %j the cause %s', async (fields, cause) => {
    const sold = transaction();
    const customer = await subscriber(sold);
    await notify({ ...refundOf(sold), ...fields });
    expect(await causesFor(customer)).toEqual(['gained bought', `lost ${cause}`]);
  });

  test.each([
    ['app_store', ['account_hold', 'renew'], 'renewed'],
    ['play_store', ['account_hold', 'renew'], 'renewed'],
    ['stripe', ['account_hold', 'renew'], 'renewed'],
    ['app_store', ['lapse', 'resubscribe'], 'bought'],
    ['play_store', ['lapse', 'resubscribe'], 'bought'],
    ['paddle', ['lapse', 'resubscribe'], 'bought'],
  ])('calls a level in %s that returns after %j %s', async (store, events, cause) => {
    const customer = await gateway.notifiedSubscriber(store);
    for (const event of events) await customer.atStore(event);
    expect((await causesFor(customer)).at(-1)).toBe(`gained ${cause}`);
  });

  test('calls a payment bought if it comes after Apple has given up retrying', async () => {
    const sold = transaction();
    const customer = await subscriber(sold);
    await gateway.advance(30 * DAY);
    await notify(later(sold, { signedDate: gateway.now() }), { status: 3, renewal: { isInBillingRetryPeriod: true } });
    await gateway.advance(80 * DAY);
    await notify(inSameSubscription(sold));
    expect(await causesFor(customer)).toEqual(['gained bought', 'lost payment_failed', 'gained bought']);
  });

  test('calls a new Google token after a lapse bought, though Botsi gives no dates', async () => {
    botsiSays({ paid: true });
    const first = await gateway.sale('play_store');
    await first.send();
    botsiSays({ paid: false });
    await gateway.advance(40 * DAY);

    botsiSays({ paid: true });
    await (await gateway.sale('play_store', { user: first.user })).send();
    expect((await causesFor(first)).at(-1)).toBe('gained bought');
  });
});

describe('the providers are spared calls', () => {
  const callsSoFar = () => gateway.botsi.calls.length + gateway.adapty.calls.length;

  test('during a grace period whose end Apple has signed', async () => {
    const sold = transaction();
    const customer = await subscriber(sold);
    botsiSays({ paid: true });
    await gateway.advance(30 * DAY - MINUTE);
    const renewal = { isInBillingRetryPeriod: true, gracePeriodExpiresDate: sold.expiresDate + 16 * DAY * 1000 };
    await notify(later(sold, { signedDate: gateway.now() }), { status: 4, renewal });

    const before = callsSoFar();
    await gateway.advance(16 * DAY - HOUR);
    expect(await gateway.levelsInLastEvent(customer.user)).toEqual(['premium']);
    await gateway.advance(2 * HOUR);
    expect(await gateway.levelsInLastEvent(customer.user)).toEqual([]);
    expect(callsSoFar() - before).toBeLessThanOrEqual(25);
  });

  test('in the year of an Apple subscriber about whom no notification comes', async () => {
    const customer = await subscriber(transaction());
    await gateway.advance(365 * DAY);
    expect(customer.calls().length).toBeLessThan(60);
  });
});
