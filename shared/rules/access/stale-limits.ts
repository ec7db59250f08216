// The setting `access.staleSeconds`, 30 days by default, limits five different things. Each has its own name here, so
// that the code that uses one says which it means. All five give the same number of milliseconds.
//
// Example: Adapty is down. A user whose profile was read 29 days ago is answered from their snapshot, while one whose
// profile was read 31 days ago gets unknown. That limit is `longestFallbackMs`.

import type { Settings } from '../../contract/settings.ts';
import { SECOND } from '../../lib/time.ts';

type Limit = (settings: Settings) => number;

const staleMs: Limit = ({ access }) => access.staleSeconds * SECOND;

/**
 * While a provider is failing, its last answer is used in its place until it is this old. After that, access is
 * unknown.
 */
export const longestFallbackMs: Limit = staleMs;

/** The largest `Cache-Control: max-age` that counts in an access check. A larger one is lowered to this. */
export const longestMaxAgeMs: Limit = staleMs;

/** When Botsi leaves it unclear whether a user has a level, access is unknown for this long, and then a stale "no". */
export const longestUnknownMs: Limit = staleMs;

/** A transaction that Apple has signed gives provisional access for at most this long after it was submitted. */
export const longestSignedProvisionalMs: Limit = staleMs;

/**
 * A snapshot is kept for at least this long after a write. Otherwise the table could delete it while it is still recent
 * enough to answer for a failing provider.
 */
export const shortestSnapshotLifeMs: Limit = staleMs;
