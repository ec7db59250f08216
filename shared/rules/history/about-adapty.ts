// Decides which parts of a user's history go when their Adapty profile is deleted.
//
// Example: Ada has `premium` through Paddle, and `extra` as temporary access. When her profile is deleted, the entries
// about `premium` are erased and those about `extra` stay. Her loss of `premium` is published, but gets no entry of its
// own.

import type { AccessChange } from '../../contract/history.ts';
import type { LastEvent, Snapshot } from '../access/snapshot.ts';
import { TEMPORARY_STORE } from '../access/temporary/grants.ts';

/**
 * Whether a history entry is erased with the profile. Entries about Botsi's two stores or temporary access stay, as
 * that access does. A `transaction_set` entry records a call to Adapty, whichever store it names.
 */
export const isAboutAdapty = ({ type, store }: { type?: string; store?: string | null | undefined }): boolean =>
  type === 'transaction_set' || !['app_store', 'play_store', TEMPORARY_STORE].includes(store ?? '');

/** Leaves out the losses that an erasure since the `last` event has caused. They would show what the user once had. */
export function withoutErasedLosses(
  changes: AccessChange[],
  last: LastEvent,
  { erasedAt = 0 }: Snapshot,
): AccessChange[] {
  return erasedAt < last.occurredAt
    ? changes
    : changes.filter((each) => each.change !== 'lost' || !isAboutAdapty(each));
}
