// The made-up customers of the console's demo. All of them arrive through the API, as real ones would.
import { randomBytes, randomInt } from 'node:crypto';
import pLimit from 'p-limit';
import { type Purchase, PurchaseGatewayClient } from '../../client/client.ts';
import type { LocalRun } from '../../local/run.ts';
import { STORES, type Store } from '../../shared/contract/stores.ts';
import { DAY, SECOND, toIso } from '../../shared/lib/time.ts';

export const STUCK_TOKEN = 'sub_1Qx7Lm2e9Kd4';

const PRODUCT = 'premium_monthly';
const SALE_INTERVAL_MS = 8 * SECOND;
const NAMES =
  'amara bruno chen dalia emeka freya goran hana ines jonas kofi leila mateo noor oskar priya quinn rosa sanjay tova umar vera wen ximena yusuf zoe';

const names = NAMES.split(' ');
const someone = (): string => `${names[randomInt(names.length)]}_${randomInt(1000, 10_000)}`;
const letters = (): string => randomBytes(8).toString('hex');

export const newToken: Record<Store, () => string> = {
  paddle: () => `txn_01${letters()}`,
  stripe: () => `sub_1${letters()}`,
  app_store: () => `2000000${randomInt(1e8, 1e9)}`,
  play_store: () => `${letters()}.AO-J1O${randomBytes(48).toString('hex')}`,
};

export const clientOf = ({ url, keys }: Pick<LocalRun, 'url' | 'keys'>): PurchaseGatewayClient =>
  new PurchaseGatewayClient({ url, key: keys.operator ?? '' });

export async function buy(
  client: PurchaseGatewayClient,
  store: Store,
  user = someone(),
  token = newToken[store](),
): Promise<Purchase> {
  if (store === 'paddle')
    return (await client.validatePaddle({ customer_user_id: user, paddle_token: token })).purchase;
  if (store === 'stripe')
    return (await client.validateStripe({ customer_user_id: user, stripe_token: token })).purchase;

  const [platform, device, os] =
    store === 'app_store' ? ['ios', 'iPhone', 'iOS 19'] : ['android', 'Pixel', 'Android 17'];
  await client.createBotsiProfile({ customerUserId: user, country: 'US', platform, device, os });
  if (store === 'play_store') return sendGooglePurchase(client, user, token);
  const sale = { customerUserId: user, productId: PRODUCT, transactionId: token, originalTransactionId: token };
  return (await client.validateApple(sale)).purchase;
}

/** The user must have a Botsi profile already. */
export async function sendGooglePurchase(
  client: PurchaseGatewayClient,
  user: string,
  token: string,
): Promise<Purchase> {
  const sale = { customerUserId: user, productId: PRODUCT };
  const pricingPhases = [
    {
      priceAmountMicros: 9_990_000,
      currencyCode: 'USD',
      billingPeriod: 'P1M',
      recurrenceMode: 1,
      billingCycleCount: 0,
    },
  ];
  const subscriptionOfferDetails = { basePlanId: 'monthly', pricingPhases };
  return (await client.validateGoogle({ ...sale, token, subscriptionOfferDetails })).purchase;
}

const times = (count: number, sell: (index: number) => Promise<Purchase>): Promise<Purchase[]> =>
  pLimit(4).map(Array.from({ length: count }).keys(), sell);

const anyStore = (index: number): Store => STORES[index % STORES.length] ?? 'paddle';

/** Purchases that have settled: validated, rejected, and dead-lettered by an outage of Botsi that is now over. */
export async function fillHistory(gateway: LocalRun): Promise<void> {
  const client = clientOf(gateway);
  await times(32, (index) => buy(client, anyStore(index)));

  gateway.simulators.botsi?.fail({ status: 503, match: 'play-store' });
  const failing = [
    ...(await times(7, () => buy(client, 'play_store'))),
    ...(await times(2, () => buy(client, 'paddle', someone(), `txn_invalid${letters()}`))),
  ];
  await Promise.all(failing.map(({ id }) => client.waitForPurchase(id, { intervalMs: 250 })));
  gateway.simulators.botsi?.heal();
  await buy(client, 'play_store');
}

/** What is wrong now: Adapty is failing Stripe's purchases and lacks a product, and one customer has two accounts. */
export async function fillTrouble(gateway: LocalRun): Promise<void> {
  const client = clientOf(gateway);
  const inDays = (days: number) => ({ expires_at: toIso(Date.now() + days * DAY) });

  const [renewing, renewal] = [someone(), newToken.stripe()];
  await buy(client, 'stripe', renewing, renewal);
  await client.grantAccess(renewing, { access_level_id: 'pro', ...inDays(14) });

  gateway.simulators.adapty?.fail({ code: 'no_products_found', match: 'txn_01annual' });
  await times(3, () => buy(client, 'paddle', someone(), `txn_01annual${letters()}`));

  gateway.simulators.adapty?.fail({ status: 500, match: 'stripe/token' });
  await times(10, () => buy(client, 'stripe'));
  await buy(client, 'stripe', renewing, renewal);
  await client.giveTemporaryAccess(renewing, 'premium', inDays(45));
  await buy(client, 'stripe', 'maya_2041', STUCK_TOKEN);

  const shared = newToken.paddle();
  await buy(client, 'paddle', 'guest_83f1', shared);
  // The gateway refuses this one with a 409, and records it.
  await buy(client, 'paddle', 'theo_7310', shared).catch(() => undefined);
  await times(6, (index) => buy(client, anyStore(index)));
}

/** Customers go on paying, so that the overview has something to show as time passes. */
export function keepSelling(gateway: LocalRun): void {
  const client = clientOf(gateway);
  const sell = () => buy(client, anyStore(randomInt(STORES.length))).catch(() => undefined);
  setInterval(sell, SALE_INTERVAL_MS).unref();
}
