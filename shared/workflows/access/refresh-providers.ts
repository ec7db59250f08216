// Refreshes Adapty and Botsi for one user, for an access check or a sync. Both are refreshed at the same time, so that
// the caller waits only for the slower one. Each refresh therefore knows only its own provider's answer, and this file
// merges the two into one snapshot.

import { PROVIDERS, type ProviderName } from '../../contract/stores.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import type { MissedRefreshes } from '../../rules/access/sources.ts';
import { refreshAdaptyIfDue } from './adapty/refresh-if-due.ts';
import { refreshBotsiIfDue } from './botsi/refresh-if-due.ts';
import type { AccessPorts, CheckContext, RefreshResult } from './check-context.ts';

/** Each of these functions calls its provider if a refresh is due, and stores the answer. None of them throws. */
const refreshers: Record<ProviderName, (ports: AccessPorts, context: CheckContext) => Promise<RefreshResult>> = {
  adapty: refreshAdaptyIfDue,
  botsi: refreshBotsiIfDue,
};

/**
 * A snapshot with the providers' answers in it. `missed` has the reason for each refresh that was due and gave none.
 */
export interface RefreshedSnapshot {
  readonly snapshot: Snapshot;
  readonly missed: MissedRefreshes;
}

export async function refreshProviders(ports: AccessPorts, context: CheckContext): Promise<RefreshedSnapshot> {
  const results = await Promise.all(
    PROVIDERS.map(async (provider) => ({ provider, ...(await refreshers[provider](ports, context)) })),
  );
  // Start from the snapshot that a refresh got back from the table, if there is one, since it is newer than the
  // context's.
  let snapshot = results.find(({ latest }) => latest)?.latest ?? context.snapshot;
  const missed: MissedRefreshes = {};
  for (const { provider, addTo } of results) {
    const merged = addTo(snapshot);
    snapshot = merged.snapshot;
    missed[provider] = merged.missed;
  }
  return { snapshot, missed };
}
