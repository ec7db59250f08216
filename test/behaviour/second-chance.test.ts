// A rejected purchase is tried again when there is news that could change Botsi's answer.
import { describe, expect, test } from 'vitest';
import { newTransactionId } from '../support/apple.ts';
import { appleOf, refundOf } from '../support/apple-customers.ts';
import { MOBILE, useGateway } from '../support/gateway.ts';
import { googleOf } from '../support/google-play.ts';
import { B, botsiProfileFor, unique, validationFor } from '../support/requests.ts';
import { DAY, HOUR, MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway(MOBILE);
const { transaction, notify, buyer } = appleOf(gateway);
const google = googleOf(gateway);

const REFUSAL = { status: 400 };
const createProfile = (user) => gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(user) });
const eventsOf = ({ id }) => gateway.events(id).map(({ type }) => type.replace('purchase.', ''));

async function statusOf({ id }) {
  await gateway.advance(MINUTE);
  return (await gateway.purchase(id)).status;
}

/** Botsi refuses the sale until the test heals it. */
async function rejected(sale, send = () => sale.send({ headers: { 'Provisional-Access': 'premium' } })) {
  sale.fail(REFUSAL);
  const { id } = (await send()).body.purchase;
  await gateway.until(id, 'rejected');
  await gateway.advance(2 * HOUR);
  return { ...sale, id };
}
const rejectedAtGoogle = async () => rejected(await gateway.sale('play_store'));

describe('the creation of the profile', () => {
  test.each(['app_store', 'play_store'])('gets a purchase in %s validated that lacked it', async (store) => {
    const user = unique('user');
    const { path, body } = validationFor(store, user, newTransactionId());
    const { purchase } = (await gateway.request('POST', path, { body })).body;
    await gateway.advance(HOUR);

    await createProfile(user);
    expect([await statusOf(purchase), eventsOf(purchase)]).toEqual(['validated', ['rejected', 'validated']]);
    expect(await gateway.levelsInLastEvent(user)).toEqual(['premium']);
  });

  test('is no news for any other refusal', async () => {
    const sale = await rejectedAtGoogle();
    sale.heal();
    await createProfile(sale.user);
    expect(await statusOf(sale)).toBe('rejected');
  });
});

describe("Google's notification of a payment", () => {
  test.each([
    [{ oneTimeProductNotification: 1 }, 'validated'],
    [{ subscriptionNotification: 4 }, 'validated'],
    [{ subscriptionNotification: 1 }, 'validated'],
    [{ oneTimeProductNotification: 2 }, 'rejected'],
    [{ subscriptionNotification: 3 }, 'rejected'],
  ])('of the type %j leaves a rejected purchase %s', async (type, status) => {
    const sale = await rejectedAtGoogle();
    sale.heal();
    const [[part, notificationType]] = Object.entries(type);
    await google.post(google.pushOf({ [part]: { purchaseToken: sale.token, notificationType } }));
    expect(await statusOf(sale)).toBe(status);
  });

  test('gives one retry, none for a repeat, three in all, and no second event', async () => {
    const sale = await rejectedAtGoogle();
    const callsBefore = sale.calls().length;
    const push = google.pushOf({ oneTimeProductNotification: { purchaseToken: sale.token, notificationType: 1 } });
    const retries = [];
    for (const post of [
      ...Array(2).fill(() => google.post(push)),
      ...Array(3).fill(() => google.notifyPaid(sale.token)),
    ]) {
      await post();
      await gateway.advance(HOUR);
      retries.push(sale.calls().length - callsBefore);
    }
    expect([retries, await statusOf(sale), eventsOf(sale)]).toEqual([[1, 1, 2, 3, 3], 'rejected', ['rejected']]);
  });

  test('outlasts an outage, during which the purchase still counts as refused', async () => {
    const sale = await rejectedAtGoogle();
    sale.heal();
    sale.fail({ status: 500 });
    await google.notifyPaid(sale.token);
    await gateway.advance(HOUR);
    expect([(await gateway.purchase(sale.id)).outcome, (await gateway.access(sale.user)).body.data?.active]).toEqual([
      'refused',
      false,
    ]);

    sale.heal();
    await gateway.until(sale.id, 'validated');
  });

  test('leaves the purchase rejected, and not dead-lettered, if Botsi never answers', async () => {
    const sale = await rejectedAtGoogle();
    sale.heal();
    sale.fail({ status: 500 });
    await google.notifyPaid(sale.token);
    await gateway.advance(4 * DAY);
    expect([await gateway.purchase(sale.id), eventsOf(sale)]).toMatchObject([
      { status: 'rejected', last_error: { kind: 'refused' } },
      ['rejected'],
    ]);
  });

  test.each([REFUSAL, { status: 500 }])('is not lost if it comes during the last call, after %j', async (meanwhile) => {
    const sale = await gateway.sale('play_store');
    sale.fail(REFUSAL);
    const { purchase } = (await sale.send()).body;
    sale.fail(meanwhile);
    await gateway.advance(15 * MINUTE);
    sale.heal();
    const gate = sale.hold({ ...REFUSAL, mode: 'error' });
    const sending = sale.send();
    await gate.reached;
    await google.notifyPaid(sale.token);
    gate.open();
    await sending;
    await gateway.until(purchase.id, 'validated');
  });

  test.each([MINUTE, HOUR])('makes an import that was unpaid for %i s count as a new purchase', async (wait) => {
    const sale = await gateway.sale('play_store');
    sale.fail(REFUSAL);
    const { purchase } = (await sale.send({ headers: { 'Gateway-Import': 'true' } })).body;
    await gateway.advance(wait);
    sale.heal();
    await google.notifyPaid(sale.token);
    expect((await gateway.until(purchase.id, 'validated')).imported).toBe(false);
  });

  test.each([
    ['was voided', (sale) => google.notifyVoided(sale.token)],
    ['was revoked', (sale) => google.notifyVoided(sale.token, { productType: 1 })],
    ['another user has validated', async ({ token }) => (await gateway.sale('play_store', { token })).send()],
    [
      'another user has pending',
      async ({ token }) => {
        const other = await gateway.sale('play_store', { token });
        gateway.botsi.fail({ status: 500, match: other.user });
        await other.send();
      },
    ],
  ])('does nothing for a token that %s', async (_, meanwhile) => {
    const sale = await rejectedAtGoogle();
    sale.heal();
    await meanwhile(sale);
    await google.notifyPaid(sale.token);
    expect(await statusOf(sale)).toBe('rejected');
  });

  test('does nothing for a purchase that was dismissed', async () => {
    const sale = await gateway.sale('play_store');
    sale.fail(REFUSAL);
    const { purchase } = (await sale.send()).body;
    await gateway.operate('POST', `/v1/purchases/${purchase.id}/dismiss`);
    sale.heal();
    await google.notifyPaid(sale.token);
    expect(await statusOf(purchase)).toBe('rejected');
  });
});

test.each([
  ["Apple's notification of its payment", REFUSAL, 'DID_RENEW'],
  ['the creation of the profile', { status: 404 }, 'DID_CHANGE_RENEWAL_PREF'],
])('a change of product is no revocation, so %s gives a second chance', async (_, refusal, notificationType) => {
  const sold = transaction();
  const customer = await buyer(sold);
  customer.fail(refusal);
  const { purchase } = (await customer.sendSigned()).body;
  await gateway.until(purchase.id, 'rejected');
  await gateway.advance(DAY);
  customer.heal();
  gateway.botsi.fail({ mode: 'answer', match: 'validate', body: { ok: true, data: { paid: true } } });

  const upgrade = transaction({ originalTransactionId: sold.originalTransactionId, productId: 'pro_monthly' });
  await notify(upgrade, { notificationType });
  if (refusal.status === 404) await createProfile(customer.user);
  expect(await statusOf(purchase)).toBe('validated');
  expect((await gateway.access(customer.user, 'pro')).body.data.active).toBe(true);
});

test.each([
  ['sendSigned', 'SUBSCRIBED', false, 'validated'],
  ['sendUnsigned', 'SUBSCRIBED', false, 'rejected'],
  ['sendSigned', 'DID_CHANGE_RENEWAL_STATUS', false, 'rejected'],
  ['sendSigned', 'SUBSCRIBED', true, 'rejected'],
])(
  "after %s, Apple's %s (refunded before: %s) leaves a rejected purchase %s",
  async (send, notificationType, isRefunded, status) => {
    const sold = transaction();
    const customer = await buyer(sold);
    const sale = await rejected(customer, () => customer[send]());
    sale.heal();
    if (isRefunded) await notify(refundOf(sold), { notificationType: 'REFUND' });
    await notify(sold, { notificationType });
    expect(await statusOf(sale)).toBe(status);
  },
);
