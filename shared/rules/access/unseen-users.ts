// Decides what an access check says, while a provider is failing, about a user of whom the gateway has nothing recent.
// By default that is unknown, because the user may have paid before the gateway existed. With the setting
// `access.unseenUsers: "no"` it is a stale "no", unless there is a sign that they may have access. Only access checks
// use this, so that "no" is never stored or published.
//
// Example: Adapty is down, and a new visitor opens the paywall. They get a stale "no", and can buy. Ada was last
// checked 40 days ago, when her subscription was set to renew. That is a sign, so her access is still unknown.

import { mayStillBeActive } from './level-status.ts';
import type { AccessQuery } from './query.ts';
import type { EvaluatedSource } from './sources.ts';

/**
 * The results without the unknown reasons that the setting waives. An undecided purchase still makes a check unknown.
 */
export function withUnseenAsNo(
  results: readonly EvaluatedSource[],
  { settings }: AccessQuery,
): readonly EvaluatedSource[] {
  const hasSignOfAccess = results.some(({ statuses }) => statuses.some(mayStillBeActive));
  if (settings.access.unseenUsers !== 'no' || hasSignOfAccess) return results;

  return results.map(({ unknownReasons = [], ...result }) => ({
    ...result,
    unknownReasons: unknownReasons.filter(({ isOnlyUnseen }) => !isOnlyUnseen),
  }));
}
