import { levelUntil } from '../level.ts';
import type { Source } from '../source.ts';
import { runningGrants, TEMPORARY_STORE } from './grants.ts';

export const temporarySource: Source = {
  ownStore: TEMPORARY_STORE,

  // A grant that has run out leaves no entry behind.
  report: ({ temporary }, { now }) => ({
    statuses: runningGrants(temporary, now).map(({ levelId, expiresAt }) => ({
      level: levelUntil(levelId, expiresAt, TEMPORARY_STORE),
      reason: 'unexpired',
      asOf: now,
      stale: false,
    })),
    unknownReasons: [],
  }),
  mayGive: () => false,
  freshness: () => ({ needsRefresh: false }),
  syncTimes: () => [],

  isEmpty: ({ temporary }, now) => runningGrants(temporary, now).length === 0,
};
