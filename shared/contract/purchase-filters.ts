// The filters with which an operator searches, lists and replays purchases, and the tests of whether a purchase matches
// them.

import * as z from 'zod/mini';
import { parseInstant } from '../lib/time.ts';
import { cursorOf, filters, pageLimit } from './paging.ts';
import { latestSubmission, type Purchase, STATUSES, UNVALIDATED_STATUSES, wasDismissed } from './purchase.ts';
import { dateTime, flag, name, omissible, oneOf, token, userId } from './request-fields.ts';
import { STORES } from './stores.ts';

/** A cursor holds a position in the list, which is a time and a purchase id. */
const cursor = cursorOf(/^\d{14}#pur_[\da-f]{40}$/);

/** The filters that both a list and a bulk replay take. */
const narrowing = { store: omissible(oneOf(STORES)), error_code: omissible(name), updated_since: omissible(dateTime) };

export const searchRequest = filters({ token });

export const listQuery = filters({
  status: omissible(oneOf(STATUSES)),
  revalidation: omissible(oneOf(UNVALIDATED_STATUSES)),
  customer_user_id: z.optional(userId),
  ...narrowing,
  delayed: omissible(flag),
  limit: pageLimit,
  cursor,
});

export const replaysRequest = filters({
  status: oneOf(UNVALIDATED_STATUSES),
  ...narrowing,
  include_dismissed: omissible(flag),
  cursor,
});

export type ListQuery = z.output<typeof listQuery>;
export type ReplayFilter = Omit<z.output<typeof replaysRequest>, 'cursor'>;
export type PurchaseFilter = Pick<ListQuery, keyof typeof narrowing | 'delayed'>;

/**
 * Whether a purchase passes the filters on its store, error, time and delay. If the purchase has a revalidation,
 * `error_code` is compared with that revalidation's error.
 *
 * `delayed` selects the purchases that have failed an attempt, or waited for an outage or a pause. With
 * `updated_since`, the delay must be that recent too. Otherwise a subscription that is submitted every day would match
 * because of an outage last year.
 */
export function matchesFilter(
  purchase: Purchase,
  { store, error_code, updated_since, delayed }: PurchaseFilter,
): boolean {
  const since = parseInstant(updated_since ?? '') ?? 0;
  const isRecent = (time: string | null) => time !== null && Date.parse(time) >= since;
  return (
    (!store || purchase.store === store) &&
    (!error_code || latestSubmission(purchase).last_error?.error_code === error_code) &&
    isRecent(purchase.updated_at) &&
    (delayed === undefined || delayed === isRecent(purchase.delayed_at))
  );
}

/**
 * Whether a bulk replay with this filter includes the purchase. Dismissed purchases are left out unless the filter
 * includes them. `purchase` must come with its `actions`, which show whether it was dismissed.
 */
export const isToBeReplayed = (purchase: Purchase, filter: ReplayFilter): boolean =>
  latestSubmission(purchase).status === filter.status &&
  matchesFilter(purchase, filter) &&
  (filter.include_dismissed === true || !wasDismissed(purchase));
