// Decides which temporary access an operator may give, and which is still running. The gateway gives it by itself, so
// it works while a provider is down. No provider knows of it, and it never takes away a level from another source.
//
// Example: on 1 March an operator gives Ada `premium` until 8 March, which is stored as one grant in her snapshot. An
// expiry of 1 July would be refused, because that is more than 90 days away.

import * as z from 'zod/mini';
import type { TemporaryAccess } from '../../../contract/access.ts';
import { DOCTOR } from '../../../contract/self-check.ts';
import type { Settings } from '../../../contract/settings.ts';
import { DAY, MINUTE, toIso } from '../../../lib/time.ts';

const temporaryGrantSchema = z.object({
  levelId: z.string(),
  expiresAt: z.number(),
  /** The name of the operator's key. */
  givenBy: z.string(),
  givenAt: z.number(),
});

/** A user's temporary access, with at most one grant for each level. `revision` rises with every write. */
export const temporaryStateSchema = z.object({ revision: z.number(), grants: z.array(temporaryGrantSchema) });

export type TemporaryGrant = z.infer<typeof temporaryGrantSchema>;
export type TemporaryState = z.infer<typeof temporaryStateSchema>;

/** What answers and events show as the `store` of temporary access. */
export const TEMPORARY_STORE = 'gateway';
export const LONGEST_TEMPORARY_ACCESS_MS = 90 * DAY;

/**
 * Extra time on top of the limit, so that a caller whose clock is a little ahead can still request the full 90 days.
 */
const CLOCK_SKEW_MS = 5 * MINUTE;

/** The error message for an expiry that is not allowed, or undefined if it is allowed. */
export function problemWithExpiry(expiresAt: number, now: number): string | undefined {
  if (expiresAt <= now) return 'expires_at must be in the future';
  return expiresAt > now + LONGEST_TEMPORARY_ACCESS_MS + CLOCK_SKEW_MS
    ? 'expires_at must be at most 90 days from now'
    : undefined;
}

/**
 * The error message for a level that the setting `accessLevels` does not list, which catches typing mistakes. Without
 * that setting, any name is allowed. So is `DOCTOR`, the level that the doctor command gives to its made-up user.
 */
export function problemWithLevel(levelId: string, { accessLevels }: Settings): string | undefined {
  if (!accessLevels || accessLevels.includes(levelId) || levelId === DOCTOR) return undefined;
  return `access_level_id must be one of ${accessLevels.join(', ')}`;
}

/** The grants that have not expired. */
export const runningGrants = (state: TemporaryState | undefined, now: number): TemporaryGrant[] =>
  (state?.grants ?? []).filter(({ expiresAt }) => expiresAt > now);

/** A grant in the form that the API returns. */
export const toTemporaryAccess = ({ levelId, expiresAt, givenBy, givenAt }: TemporaryGrant): TemporaryAccess => ({
  access_level_id: levelId,
  expires_at: toIso(expiresAt),
  store: TEMPORARY_STORE,
  given_by: givenBy,
  given_at: toIso(givenAt),
});
