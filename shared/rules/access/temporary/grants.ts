// Access that an operator gives through the gateway itself. No provider knows of it, and it only ever adds.

import * as z from 'zod/mini';
import type { TemporaryAccess } from '../../../contract/access.ts';
import { DOCTOR } from '../../../contract/self-check.ts';
import type { Settings } from '../../../contract/settings.ts';
import { DAY, MINUTE, toIso } from '../../../lib/time.ts';

const temporaryGrantSchema = z.object({
  levelId: z.string(),
  expiresAt: z.number(),
  givenBy: z.string(),
  givenAt: z.number(),
});

/** `revision` rises with every write. */
export const temporaryStateSchema = z.object({ revision: z.number(), grants: z.array(temporaryGrantSchema) });

export type TemporaryGrant = z.infer<typeof temporaryGrantSchema>;
export type TemporaryState = z.infer<typeof temporaryStateSchema>;

export const TEMPORARY_STORE = 'gateway';
export const LONGEST_TEMPORARY_ACCESS_MS = 90 * DAY;

/** Allows for a caller whose clock is a little ahead, and who asks for the full 90 days. */
const CLOCK_SKEW_MS = 5 * MINUTE;

export function problemWithExpiry(expiresAt: number, now: number): string | undefined {
  if (expiresAt <= now) return 'expires_at must be in the future';
  return expiresAt > now + LONGEST_TEMPORARY_ACCESS_MS + CLOCK_SKEW_MS
    ? 'expires_at must be at most 90 days from now'
    : undefined;
}

/** Without the setting `accessLevels`, any name will do. The doctor's made-up user has a level of its own. */
export function problemWithLevel(levelId: string, { accessLevels }: Settings): string | undefined {
  if (!accessLevels || accessLevels.includes(levelId) || levelId === DOCTOR) return undefined;
  return `access_level_id must be one of ${accessLevels.join(', ')}`;
}

export const runningGrants = (state: TemporaryState | undefined, now: number): TemporaryGrant[] =>
  (state?.grants ?? []).filter(({ expiresAt }) => expiresAt > now);

export const toTemporaryAccess = ({ levelId, expiresAt, givenBy, givenAt }: TemporaryGrant): TemporaryAccess => ({
  access_level_id: levelId,
  expires_at: toIso(expiresAt),
  store: TEMPORARY_STORE,
  given_by: givenBy,
  given_at: toIso(givenAt),
});
