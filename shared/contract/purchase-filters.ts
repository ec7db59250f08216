import * as z from 'zod/mini';
import { parseInstant } from '../lib/time.ts';
import { cursorOf, filters, pageLimit } from './paging.ts';
import { latestSubmission, type Purchase, STATUSES, UNVALIDATED_STATUSES, wasDismissed } from './purchase.ts';
import { dateTime, flag, name, omissible, oneOf, token, userId } from './request-fields.ts';
import { STORES } from './stores.ts';

const cursor = cursorOf(/^\d{14}#pur_[\da-f]{40}$/);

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
export type Narrowing = Pick<ListQuery, keyof typeof narrowing | 'delayed'>;

/**
 * A purchase with a revalidation is matched by that revalidation's error. With `delayed`, `updated_since` is about the
 * delay too: else a subscription that is sent every day would be listed for an outage of last year.
 */
export function matchesFilter(purchase: Purchase, { store, error_code, updated_since, delayed }: Narrowing): boolean {
  const since = parseInstant(updated_since ?? '') ?? 0;
  const isRecent = (time: string | null) => time !== null && Date.parse(time) >= since;
  return (
    (!store || purchase.store === store) &&
    (!error_code || latestSubmission(purchase).last_error?.error_code === error_code) &&
    isRecent(purchase.updated_at) &&
    (delayed === undefined || delayed === isRecent(purchase.delayed_at))
  );
}

/** `purchase` must have its `actions`. */
export const isToBeReplayed = (purchase: Purchase, filter: ReplayFilter): boolean =>
  latestSubmission(purchase).status === filter.status &&
  matchesFilter(purchase, filter) &&
  (filter.include_dismissed === true || !wasDismissed(purchase));
