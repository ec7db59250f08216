// Temporary access as a source: each unexpired grant in a user's snapshot is one active entry. The snapshot is the only
// place where grants are kept, so this source is never stale, never unknown, and has no provider to refresh.
//
// Example: an operator gives Ada `premium` until 8 March. Until then this source reports `premium` as `unexpired`, with
// the store `gateway`. Afterwards it reports nothing.

import { levelUntil } from '../level.ts';
import { NEVER_RENEWS } from '../renewal.ts';
import type { Snapshot } from '../snapshot.ts';
import type { Source } from '../source.ts';
import { runningGrants, TEMPORARY_STORE } from './grants.ts';

export const temporarySource: Source<Pick<Snapshot, 'temporary'>> = {
  ownStore: TEMPORARY_STORE,

  // A grant that has expired leaves no entry, not even an expired one.
  evaluate: ({ temporary }, { now }) => ({
    statuses: runningGrants(temporary, now).map(({ levelId, expiresAt }) => ({
      level: levelUntil(levelId, expiresAt, TEMPORARY_STORE),
      reason: 'unexpired',
      renewal: NEVER_RENEWS,
      asOf: now,
      stale: false,
    })),
    needsRefresh: false,
  }),

  isEmpty: ({ temporary }, now) => runningGrants(temporary, now).length === 0,
};
