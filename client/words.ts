// How the CLI and the console word purchases, stores and a user's history. It is not part of the package.
import type { Access } from '../shared/contract/access.ts';
import { storeNames } from '../shared/contract/store-names.ts';
import type { AnyHistoryEntry } from './client.ts';

export { isUndecided, latestSubmission, wasDismissed } from '../shared/contract/purchase.ts';
export { describeOutage, providerNameOf, providerNames, storeNames } from '../shared/contract/store-names.ts';

export type FormatTime = (iso: string) => string;

const namesByStore = new Map(Object.entries(storeNames));

/** A provider may report a store that the gateway has no name for. */
export const nameOfStore = (store: string): string => namesByStore.get(store) ?? store;

const storeOf = ({ store }: AnyHistoryEntry): string => nameOfStore(store ?? 'the store');

/** Such as " until 3 May", " for life", or nothing. */
function termOf({ expires_at: end }: AnyHistoryEntry, formatTime: FormatTime): string {
  if (end === undefined) return '';
  return end === null ? ' for life' : ` until ${formatTime(end)}`;
}

function whatChanged(entry: AnyHistoryEntry, formatTime: FormatTime): string {
  const [level, term] = [entry.access_level_id, termOf(entry, formatTime)];
  if (entry.change === 'lost') return `Lost ${level}`;
  if (entry.change === 'gained') return `Got ${level}${term}`;
  if (entry.change === 'confirmed') return `Purchase confirmed, so keeps ${level}${term}`;
  return `Now has ${level} ${entry.change === 'shortened' ? 'only ' : ''}${term.trim()}`;
}

function whyItChanged(entry: AnyHistoryEntry): string | undefined {
  const hasEnded = entry.change === 'lost' || entry.change === 'shortened';
  const ended = entry.change === 'lost' ? 'ended' : 'ends then';
  const store = storeOf(entry);
  const causes: Record<NonNullable<AnyHistoryEntry['cause']>, string> = {
    bought: `it was bought through ${store}`,
    renewed: `it was renewed through ${store}`,
    payment_failed: `a payment through ${store} failed`,
    lapsed: entry.store === 'adapty' ? 'the grant ran out' : 'it ran out, and was not renewed',
    refunded: `it was refunded through ${store}`,
    revoked: 'it was revoked',
    transferred: 'the purchase went to another user',
    granted: 'it was granted',
    temporary: hasEnded ? `temporary access ${ended}` : 'this is temporary access',
    provisional: hasEnded
      ? `provisional access ${ended}`
      : 'this is provisional, until the provider confirms the purchase',
  };
  return entry.cause ? causes[entry.cause] : undefined;
}

function whatWasDone(entry: AnyHistoryEntry, formatTime: FormatTime): string | undefined {
  const { access_level_id: level = 'a level', expires_at: end, product_id: product = 'a product' } = entry;
  const [term, store] = [termOf(entry, formatTime), storeOf(entry)];
  const deeds: Partial<Record<AnyHistoryEntry['type'], string>> = {
    granted: `granted ${level}${term}`,
    revoked: `revoked ${level}${end ? ` from ${formatTime(end)}` : ''}`,
    transaction_set: `recorded a transaction in ${store} for ${product}`,
    temporary_access_given: `gave temporary access to ${level}${term}`,
    temporary_access_ended: `ended temporary access to ${level}`,
    transferred_in: `began to transfer a token from ${store} to this user`,
    transferred_out: `began to transfer this user's token from ${store} to another user`,
    replayed: `replayed a purchase from ${store}`,
    dismissed: `dismissed a purchase from ${store}`,
    revealed: `looked at the token of a purchase from ${store}`,
  };
  return deeds[entry.type];
}

function whatBecameOfRenewal(
  { access_level_id: level, will_renew, billing_issue, expires_at }: AnyHistoryEntry,
  formatTime: FormatTime,
): string {
  if (will_renew === false) return `Cancelled ${level}${expires_at ? `, which ends on ${formatTime(expires_at)}` : ''}`;
  if (billing_issue) return `A payment for ${level} failed, and the store is trying again`;
  return will_renew ? `${level} is set to renew again` : `The failed payment for ${level} has now gone through`;
}

/** One sentence, with no full stop and without the reason. */
export function describeEntry(entry: AnyHistoryEntry, formatTime: FormatTime): string {
  const { by, type, unconfirmed } = entry;
  if (type === 'access_changed')
    return [whatChanged(entry, formatTime), whyItChanged(entry)].filter(Boolean).join(': ');
  if (type === 'renewal_changed') return whatBecameOfRenewal(entry, formatTime);

  const caveat = unconfirmed ? ', though Adapty did not confirm it' : '';
  return `The ${by?.kind} key “${by?.name}” ${whatWasDone(entry, formatTime) ?? type}${caveat}`;
}

/**
 * When the gateway learned that the level's present subscription was cancelled. `history` is newest first. Undefined if
 * it has no such entry, as when the subscription was already cancelled when the gateway first saw it.
 */
function cancelledAt({ access_level_id, store }: Access, history: readonly AnyHistoryEntry[]): string | undefined {
  const ofLevel = history.filter((entry) => entry.access_level_id === access_level_id && entry.store === store);
  const isFromBeforeIt = ({ type, change, will_renew }: AnyHistoryEntry) =>
    type === 'renewal_changed' ? will_renew !== false : change === 'gained';

  const end = ofLevel.findIndex(isFromBeforeIt);
  return (end < 0 ? ofLevel : ofLevel.slice(0, end)).findLast(({ type }) => type === 'renewal_changed')?.at;
}

/** The gateway's messages are phrases, with no capital and no full stop. */
export const asSentence = (text: string): string =>
  text.replace(/^[a-z]+\b(?!_)/, (word) => word.charAt(0).toUpperCase() + word.slice(1)).replace(/(?<![.!?])$/, '.');

/**
 * Why an expired level ended, as a sentence such as "It was refunded through Stripe." `history` is newest first.
 * Undefined unless the level's latest change was a loss with a known cause.
 */
export function describeLoss(access: Access, history: readonly AnyHistoryEntry[]): string | undefined {
  const latest = history.find(
    ({ type, access_level_id }) => type === 'access_changed' && access_level_id === access.access_level_id,
  );
  // The end of temporary or provisional access does not explain why a provider's level has expired.
  if (access.reason !== 'expired' || latest?.change !== 'lost') return undefined;
  if (latest.cause === 'temporary' || latest.cause === 'provisional') return undefined;
  const why = whyItChanged(latest);
  return why && asSentence(why);
}

/** What support staff are told about a level's future, as sentences without full stops, such as "Renews on 3 May". */
export function describeRenewal(access: Access, history: readonly AnyHistoryEntry[], formatTime: FormatTime): string[] {
  const { reason, provisional, expires_at, will_renew, billing_issue, trial } = access;
  const sentences = [
    ...(trial ? ['In a free trial'] : []),
    ...(billing_issue ? ['A payment has failed, and the store is trying again'] : []),
  ];
  // Only an unexpired level has its end ahead, and a provisional level's end is not the subscription's.
  if (reason !== 'unexpired' || provisional || !expires_at || will_renew === null) return sentences;

  const end = formatTime(expires_at);
  if (will_renew) return [...sentences, `Renews on ${end}`];
  const cancelled = cancelledAt(access, history);
  return [...sentences, cancelled ? `Cancelled on ${formatTime(cancelled)}, ends on ${end}` : `Ends on ${end}`];
}
