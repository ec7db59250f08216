// The query: what an access check or a sync wants to know. Every access rule is given one, with the time and settings.
//
// Example: a check of `premium` with `Cache-Control: max-age=3600` becomes a query with the `levelId` "premium" and a
// `maxAgeSeconds` of 3600, so a snapshot that is up to an hour old may answer it.

import type { Settings } from '../../contract/settings.ts';
import { SECOND } from '../../lib/time.ts';
import { longestMaxAgeMs } from './stale-limits.ts';

export interface AccessQuery {
  /** The level to check. Undefined means every level. */
  readonly levelId: string | undefined;
  readonly now: number;
  /** The caller sent `Cache-Control: no-cache`, and so wants the providers refreshed even if the snapshot is fresh. */
  readonly noCache: boolean;
  /** From `Cache-Control: max-age`: the oldest snapshot that the caller accepts, for a "no" as well as a "yes". */
  readonly maxAgeSeconds?: number | undefined;
  readonly settings: Settings;
}

/** The query for work that has no caller, such as a sync: every level, with no cache options. */
export const queryAt = (now: number, settings: Settings): AccessQuery => ({
  levelId: undefined,
  now,
  noCache: false,
  settings,
});

/**
 * How old a snapshot may be under the caller's `max-age`, capped at `access.staleSeconds`. Without that header it is 0,
 * so no snapshot is accepted on account of its age alone, and the rules go by `access.freshSeconds` instead.
 */
export const maxAgeMs = ({ maxAgeSeconds = 0, settings }: AccessQuery): number =>
  Math.min(maxAgeSeconds * SECOND, longestMaxAgeMs(settings));
