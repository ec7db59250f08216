// Refreshes Botsi's part of a user's snapshot, for an access check or a sync. `refresh-providers.ts` calls
// `refreshBotsiIfDue`, at the end of this file. The steps are:
//
// 1. Copy to the user any purchases that were stored under only their Botsi profile's id.
// 2. If a recheck is due and no circuit breaker stops it, make it.
// 3. In a sync, complete any transfer of a purchase that has begun to give this user access.
// 4. Merge the result with the snapshot that Adapty's refresh, which runs at the same time, got back from the table.
//
// A purchase can be stored while all this goes on. Step 4 therefore keeps whichever Botsi state was saved last, so that
// a check does not overlook a purchase that it could have seen.

import { PROVIDERS } from '../../../contract/stores.ts';
import { NO_ANSWER_YET, planRecheck } from '../../../rules/access/botsi/recheck.ts';
import { allActive } from '../../../rules/access/level-status.ts';
import { statusesIn } from '../../../rules/access/merge.ts';
import { failedRefresh, skipping } from '../../../rules/access/sources.ts';
import { noBreaker } from '../../health/guard.ts';
import {
  type AccessPorts,
  type CheckContext,
  callDeadlineOf,
  type RefreshResult,
  recordTableFault,
  TABLE_FAULT,
} from '../check-context.ts';
import { collectFromProfile } from './link-profile.ts';
import { type Rechecked, recheckBotsi } from './recheck.ts';
import { completeTransfers } from './transfers.ts';

async function recheckIfDue(ports: AccessPorts, context: CheckContext): Promise<Rechecked> {
  const { user, query, sync } = context;
  const snapshot = await collectFromProfile(ports, user, context.snapshot);
  // A guard puts a circuit breaker around the call. Access checks call Botsi only about once a day for each user, so
  // only syncs need a breaker.
  const guard = sync?.guardOf('botsi') ?? noBreaker(ports);
  const needsCall = planRecheck(snapshot.botsi, query).step === 'call';
  if (needsCall && !(await guard.allows())) return { state: snapshot.botsi, missed: { kind: 'circuit_open' } };

  // An access check waits only briefly if the snapshot would say yes even with both providers failing. Otherwise Botsi
  // gets its full timeout, since it is called so seldom that its answer is worth the wait.
  const hasFallback = !sync && allActive(statusesIn(snapshot, query, skipping(PROVIDERS)));
  return recheckBotsi(ports, { user, query, guard, deadline: callDeadlineOf(ports, context, hasFallback) }, snapshot);
}

async function refreshBotsi(ports: AccessPorts, context: CheckContext): Promise<Rechecked> {
  const rechecked = await recheckIfDue(ports, context);
  if (context.sync) await completeTransfers(ports, context.user.userKey, rechecked.state);
  return rechecked;
}

/**
 * Rechecks the user at Botsi if that is due. The result's `addTo` puts the Botsi state into a snapshot, and says in
 * `missed` why that state is not current, if it is not. It never throws: a failure of the table is recorded in the
 * context, and counts as a missed refresh.
 */
export async function refreshBotsiIfDue(ports: AccessPorts, context: CheckContext): Promise<RefreshResult> {
  const { state, missed } = await refreshBotsi(ports, context).catch((error): Rechecked => {
    recordTableFault(ports, context, error);
    return { state: context.snapshot.botsi, missed: failedRefresh(TABLE_FAULT) };
  });

  return {
    addTo(latest) {
      const isOwnStateNewest = (latest.botsi?.savedAt ?? 0) <= (state?.savedAt ?? 0);
      if (isOwnStateNewest) return { snapshot: { ...latest, botsi: state }, missed };

      // `latest` has a newer Botsi state than the one that was refreshed. Either a purchase was stored meanwhile, or
      // the table failed at first and has recovered. The newer state is used, but no recheck has covered it. So the
      // refresh counts as missed after a table fault, or if that state is due for a recheck in its own right, leaving
      // aside the caller's `no-cache`.
      if (context.tableFault) return { snapshot: latest, missed: failedRefresh(TABLE_FAULT) };
      const isDue = planRecheck(latest.botsi, { ...context.query, noCache: false }).step !== 'none';
      return { snapshot: latest, missed: missed ?? (isDue ? failedRefresh(NO_ANSWER_YET) : undefined) };
    },
  };
}
