// Decides what the doctor and the console warn about a gateway's real traffic, and words it for support staff. For
// example, a gateway that has never had a notification from Google gets a warning that says what customers will notice,
// and which step of the set-up is probably missing. Like `words.ts`, this file is not part of the client's package.

import { providerOf } from '../shared/contract/stores.ts';
import { DAY } from '../shared/lib/time.ts';
import type { GatewayStatus, NotificationStatus, StoreStatus } from './client.ts';
import { type FormatTime, nameOfStore, providerNames, storeNames } from './words.ts';

/** A week takes in weekends and holidays, on which a small shop may really sell nothing. */
const LONG_SILENCE_MS = 7 * DAY;

export interface TrafficWarning {
  /** What the warning is about, such as "Stripe purchases". No two warnings have the same subject. */
  readonly subject: string;
  /** What has not happened, as a phrase that can follow the subject and a colon. */
  readonly problem: string;
  /** Full sentences that name the step which is probably missing. */
  readonly advice: string;
}

/** The words for one kind of traffic. `never` and `silent` are the advice for each of the two cases. */
interface Wording {
  readonly subject: string;
  readonly verb: string;
  readonly never: string;
  readonly silent: string;
}

export const notifierNames: Record<NotificationStatus['from'], string> = {
  adapty: providerNames.adapty,
  app_store: storeNames.app_store,
  play_store: storeNames.play_store,
};

const storeSetUp: Record<StoreStatus['store'], string> = {
  paddle: "Adapty's dashboard has your Paddle key and products",
  stripe: "Adapty's dashboard is connected to Stripe and has your products",
  app_store: "Botsi's dashboard has your App Store key and products",
  play_store: "Botsi's dashboard has your Google service account and products",
};

const LATE = 'Refunds and cancellations show late without them.';

const notifierAdvice: Record<NotificationStatus['from'], Pick<Wording, 'never' | 'silent'>> = {
  adapty: {
    never: `${LATE} In Adapty's dashboard, someone probably still has to enter the gateway's webhook URL and key, and switch the events on.`,
    silent: `${LATE} Unless sales are that quiet, the webhook in Adapty's dashboard has probably been switched off, or has an old URL or key.`,
  },
  app_store: {
    never: `${LATE} In App Store Connect, someone probably still has to enter the gateway's URL for server notifications, as Version 2. If they go to Botsi or your backend, that has to pass them on.`,
    silent: `${LATE} Unless sales are that quiet, the URL in App Store Connect has probably been changed, or whoever passed them on has stopped.`,
  },
  play_store: {
    never: `${LATE} Someone probably still has to name a Pub/Sub topic in the Play Console, and in Google Cloud give it a push subscription with the gateway's URL and key. Then press "Send test notification" in the Play Console.`,
    silent: `${LATE} The Pub/Sub subscription in Google Cloud may have expired, as it does by default after 31 idle days. If it is gone, create it again and set it never to expire. Otherwise check that it has the gateway's current URL and key.`,
  },
};

function silenceWarning(
  { subject, verb, never, silent }: Wording,
  lastAt: string | null,
  now: number,
  formatTime: FormatTime,
): TrafficWarning[] {
  if (lastAt === null) return [{ subject, problem: `none has ${verb} yet`, advice: never }];
  if (now - Date.parse(lastAt) < LONG_SILENCE_MS) return [];
  return [{ subject, problem: `none has ${verb} since ${formatTime(lastAt)}`, advice: silent }];
}

function storeWarning(
  { store, last_validated_at }: StoreStatus,
  now: number,
  formatTime: FormatTime,
): TrafficWarning[] {
  // An older gateway keeps no such time, and a newer one may have a store for which there is no advice here.
  if (last_validated_at === undefined || !(store in storeSetUp)) return [];
  const name = nameOfStore(store);
  const causes = `check that your backend sends them to the gateway, and that ${storeSetUp[store]}.`;
  const wording: Wording = {
    subject: `${name} purchases`,
    verb: 'been validated',
    never: `If you sell through ${name}, make a test purchase. If that does not show here, ${causes}`,
    silent: `If customers have bought through ${name} since then, ${causes}`,
  };
  return silenceWarning(wording, last_validated_at, now, formatTime);
}

function notificationWarning(
  { from, last_heard_at, last_version_1_at }: NotificationStatus,
  now: number,
  formatTime: FormatTime,
): TrafficWarning[] {
  if (!(from in notifierAdvice)) return [];
  const subject = `${notifierNames[from]} notifications`;
  // A later notification of version 2 shows that the choice in App Store Connect has been corrected.
  if (last_version_1_at && last_version_1_at > (last_heard_at ?? '')) {
    const problem = `one of version 1, which the gateway cannot use, arrived at ${formatTime(last_version_1_at)}`;
    const advice = `${LATE} In App Store Connect, change the server notifications to Version 2, for both production and the sandbox.`;
    return [{ subject, problem, advice }];
  }
  return silenceWarning({ subject, verb: 'arrived', ...notifierAdvice[from] }, last_heard_at, now, formatTime);
}

/**
 * The stores that the team seems not to sell in: another store has had a purchase validated, and this one shows no sign
 * of use. An outage or a notification from the store is such a sign. On a new gateway no store counts as unused.
 */
export function unusedStores({ stores, notifications = [] }: GatewayStatus): StoreStatus['store'][] {
  if (!stores.some(({ last_validated_at }) => last_validated_at)) return [];
  const hasNotified = (store: string): boolean =>
    notifications.some((each) => each.from === store && (each.last_heard_at || each.last_version_1_at));
  return stores
    .filter(({ store, since, last_validated_at }) => last_validated_at === null && !since && !hasNotified(store))
    .map(({ store }) => store);
}

/** The status without the unused stores, and without the senders that would notify only about those. */
export function withoutUnusedStores(status: GatewayStatus): GatewayStatus {
  const unused = unusedStores(status);
  const stores = status.stores.filter(({ store }) => !unused.includes(store));
  const isExpected = ({ from, last_heard_at }: NotificationStatus): boolean =>
    last_heard_at !== null || stores.some(({ store }) => from === store || from === providerOf(store));
  return { ...status, stores, notifications: status.notifications?.filter(isExpected) };
}

/** Lists what has never happened, or has not for a week. It goes by the gateway's clock, which a local run can move. */
export function trafficWarnings(
  { as_of, stores, notifications = [] }: GatewayStatus,
  formatTime: FormatTime,
): TrafficWarning[] {
  const now = as_of ? Date.parse(as_of) : Date.now();
  return [
    ...stores.flatMap((each) => storeWarning(each, now, formatTime)),
    ...notifications.flatMap((each) => notificationWarning(each, now, formatTime)),
  ];
}
