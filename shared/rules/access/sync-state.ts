// Decides the result of a sync, once the providers have been refreshed: the user's last event, and their next sync.
//
// Example: Ada's last event has `premium` until 1 March, and the refresh shows it renewed until 1 April. The result is
// a new event with that date, which adds `extended` to her history, and a next sync in 30 days.

import { withoutErasedLosses } from '../history/about-adapty.ts';
import { changesBetween } from '../history/access-changes.ts';
import { renewalChangesBetween } from '../history/renewal-changes.ts';
import type { ReadPurchases } from './decide-access.ts';
import { levelsToPublish } from './event-levels.ts';
import { asNewEvent, lostBetween, needsNewEvent } from './events.ts';
import { type MergedResult, mergeResults } from './merge.ts';
import { confirmedLevelsOf } from './provisional/source.ts';
import type { AccessQuery } from './query.ts';
import type { LastEvent, PublishedAccess, Snapshot, SyncState } from './snapshot.ts';
import { evaluateSources, type MissedRefreshes } from './sources.ts';
import { type FinishedSync, scheduleAfter } from './sync-schedule.ts';

/** What came of refreshing the providers. `FinishedSync` explains the last two fields. */
export interface SyncInput extends Pick<FinishedSync, 'finishedAt' | 'providerAnsweredAt'> {
  /** The user's snapshot, with the providers' answers in it. */
  readonly snapshot: Snapshot;
  readonly missed: MissedRefreshes;
}

/** A new event, with what it adds to the user's history, such as that a level was lost through a refund. */
function newEventWith(
  levels: PublishedAccess[],
  last: LastEvent,
  snapshot: Snapshot,
  merged: MergedResult,
  now: number,
): LastEvent {
  return {
    ...asNewEvent(last, now),
    levels,
    changes: withoutErasedLosses(changesBetween(last, levels, merged.allStatuses, now), last, snapshot),
    renewalChanges: renewalChangesBetween(last.levels, levels, merged.statuses),
  };
}

/**
 * `last` is the state before the sync. If the levels have changed, the result has a new event that is not published
 * yet.
 */
export async function syncStateAfter(
  last: SyncState,
  input: SyncInput,
  query: AccessQuery,
  readPurchases: ReadPurchases,
): Promise<SyncState> {
  const { snapshot, missed } = input;
  const results = evaluateSources(snapshot, query, missed);
  const merged = mergeResults(results, query);

  const lastConfirmed = confirmedLevelsOf(last.lastEvent, snapshot, query);
  const { levels, withoutProvisional, hasUnknownLevel } = await levelsToPublish(
    lastConfirmed,
    query,
    results,
    readPurchases,
  );

  const event = needsNewEvent(last.lastEvent, levels, merged.statuses)
    ? newEventWith(levels, last.lastEvent, snapshot, merged, query.now)
    : last.lastEvent;
  const lastEvent = { ...event, withoutProvisional };

  const lostLevels = lostBetween(lastConfirmed, withoutProvisional ?? levels);
  const sync = { ...input, lastSchedule: last.syncSchedule, merged, lastEvent, lostLevels, hasUnknownLevel };
  return { lastEvent, syncSchedule: scheduleAfter(sync, query) };
}
