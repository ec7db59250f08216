// The customers of the console's demo whose pages answer the questions that support gets most: one has provisional
// access, one has cancelled, one was refunded, and one's payment has failed.
import { setTimeout as sleep } from 'node:timers/promises';
import type { AnyHistoryEntry, PurchaseGatewayClient } from '../../client/client.ts';
import type { LocalRun } from '../../local/run.ts';
import type { Store } from '../../shared/contract/stores.ts';
import { SECOND } from '../../shared/lib/time.ts';
import { buy, clientOf, newToken, sendGooglePurchase } from './customers.ts';

export const STORY_USERS = {
  provisional: 'lena_5527',
  cancelled: 'ravi_3318',
  refunded: 'nora_4406',
  paymentFailed: 'ines_7702',
} as const;

const APP_STARTS = 6;
const HISTORY_TIMEOUT_MS = 30 * SECOND;

type Gateway = Pick<LocalRun, 'url' | 'keys'>;

/** Calls one of the local run's routes that steer the simulated providers and stores. */
async function simulate({ url }: Gateway, route: string, body: object): Promise<void> {
  const response = await fetch(`${url}/_local/${route}`, { method: 'POST', body: JSON.stringify(body) });
  if (!response.ok) throw new Error(`${route} answered ${response.status}: ${await response.text()}`);
}

/** The history is written in the background, and would skip a step of the story if the next one came too soon. */
async function untilHistoryHas(
  client: PurchaseGatewayClient,
  user: string,
  isWanted: (entry: AnyHistoryEntry) => boolean,
): Promise<void> {
  const deadline = Date.now() + HISTORY_TIMEOUT_MS;
  while (!(await client.getHistory(user, { include: 'renewal' })).data.some(isWanted)) {
    if (Date.now() > deadline) throw new Error(`The history of ${user} did not catch up`);
    await sleep(100);
  }
}

const isGain = ({ change }: AnyHistoryEntry): boolean => change === 'gained';
const isLoss = ({ change }: AnyHistoryEntry): boolean => change === 'lost';

/** Sells the user a subscription, and returns its token once their history shows the gain. */
async function subscribe(client: PurchaseGatewayClient, store: Store, user: string): Promise<string> {
  const token = newToken[store]();
  await buy(client, store, user, token);
  await untilHistoryHas(client, user, isGain);
  return token;
}

async function cancel(gateway: Gateway, user: string): Promise<void> {
  const client = clientOf(gateway);
  const token = await subscribe(client, 'stripe', user);
  await simulate(gateway, 'adapty/store', { token, event: 'cancel' });
  await simulate(gateway, 'adapty/webhooks', { customer_user_id: user, event_type: 'access_level_updated' });
  await untilHistoryHas(client, user, ({ will_renew }) => will_renew === false);
}

async function failPayment(gateway: Gateway, user: string): Promise<void> {
  const client = clientOf(gateway);
  const token = await subscribe(client, 'play_store', user);
  await simulate(gateway, 'botsi/store', { token, event: 'account_hold', notify_gateway: 'play_store' });
  await untilHistoryHas(client, user, isLoss);
}

/** This customer's app also sends the purchase again at every start. */
async function refund(gateway: Gateway, user: string): Promise<void> {
  const client = clientOf(gateway);
  const token = await subscribe(client, 'play_store', user);
  for (let start = 1; start < APP_STARTS; start++) await sendGooglePurchase(client, user, token);
  await simulate(gateway, 'botsi/store', { token, event: 'refund', notify_gateway: 'play_store' });
  await untilHistoryHas(client, user, isLoss);
}

async function buyDuringOutage(gateway: Gateway, user: string): Promise<void> {
  const [client, token] = [clientOf(gateway), newToken.stripe()];
  await simulate(gateway, 'adapty/faults', { status: 500, match: token });
  await client.validateStripe({ customer_user_id: user, stripe_token: token }, { provisionalAccess: 'premium' });
}

export async function fillStories(gateway: Gateway): Promise<void> {
  await Promise.all([
    cancel(gateway, STORY_USERS.cancelled),
    refund(gateway, STORY_USERS.refunded),
    failPayment(gateway, STORY_USERS.paymentFailed),
  ]);
  await buyDuringOutage(gateway, STORY_USERS.provisional);
}
