// The setting `access.staleSeconds`, 30 days by default, limits five different things. Each has its own name here, so that
// the code that uses one says which it means. docs/settings.md lists the same five.
import type { Settings } from '../../contract/settings.ts';
import { SECOND } from '../../lib/time.ts';

type Limit = (settings: Settings) => number;

const staleMs: Limit = ({ access }) => access.staleSeconds * SECOND;

/** While a provider is failing, its last answer is used in its place until it is this old. After that, access is unknown. */
export const longestFallbackMs: Limit = staleMs;

/** The largest `max-age` that counts. A caller who accepts an older snapshot than this is treated as if they had sent this. */
export const longestMaxAgeMs: Limit = staleMs;

/** When Botsi leaves it unclear whether a user has a level, access is unknown for this long, and then a stale "no". */
export const longestUnknownMs: Limit = staleMs;

/** A transaction that Apple has signed gives provisional access for at most this long after it was submitted. */
export const longestSignedProvisionalMs: Limit = staleMs;

/** A snapshot is kept for at least this long after a write, or it could expire while it is still fit to be a fallback. */
export const shortestSnapshotLifeMs: Limit = staleMs;
