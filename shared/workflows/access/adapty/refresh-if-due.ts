// Decides whether an access check or a sync calls Adapty and how long it waits, and then makes the call.
// `refresh-providers.ts` calls `refreshAdaptyIfDue`, at the end of this file. The steps are:
//
// 1. Stop if Adapty is disabled, or if this is a sync and the stored profile is recent enough for it.
// 2. For an access check, work out whether the snapshot could answer if Adapty failed. If so, wait only briefly.
// 3. Stop if the circuit breaker is open, so that callers do not each wait for an Adapty that hangs.
// 4. Read the profile, and store it in the snapshot.
//
// If Adapty should have answered and did not, the result's `missed` says why. The rules then treat the stored profile
// as stale.

import { adaptySource } from '../../../rules/access/adapty/source.ts';
import { decideAccess } from '../../../rules/access/decide-access.ts';
import { evaluateSources, failedRefresh, type MissedRefresh, skipping } from '../../../rules/access/sources.ts';
import { fullReadCircuit, quickReadCircuit } from '../../../rules/health/circuits.ts';
import { subjectOf } from '../../../rules/health/subjects.ts';
import { type Guard, guardFor } from '../../health/guard.ts';
import { type AccessPorts, type CheckContext, callDeadlineOf, type RefreshResult } from '../check-context.ts';
import { measureMissingProfile } from '../metrics.ts';
import { refreshFromAdapty } from './refresh.ts';

/** A result that leaves the snapshot as it is. `missed` is undefined if no refresh was needed. */
const notRefreshed = (missed?: MissedRefresh): RefreshResult => ({ addTo: (snapshot) => ({ snapshot, missed }) });

/**
 * The guard that puts a circuit breaker around an access check's call. Checks use two breakers. If the snapshot can
 * answer (`hasFallback`), we wait only 1.5 s for Adapty. If it cannot, we wait the full timeout. They are separate so
 * that a slow Adapty, which opens the first, does not block users who have no fallback.
 */
function guardOfCheck(ports: AccessPorts, userKey: string, hasFallback: boolean): Guard {
  const circuit = hasFallback ? quickReadCircuit(ports.settings) : fullReadCircuit(ports.settings);
  return guardFor(ports, { circuit, subject: subjectOf(userKey) });
}

/**
 * Whether a sync can use the stored profile as it is. The profile must be within the sync's age limit, and have no
 * entry that needs a refresh, such as one that has expired since it was read. This is always false for an access check,
 * which gets here only after the snapshot has failed to answer it.
 */
function isCurrentEnoughForSync({ snapshot, query, sync }: CheckContext): boolean {
  if (!sync) return false;
  return !adaptySource.evaluate(snapshot, { ...query, maxAgeSeconds: sync.maxAgeSeconds }).needsRefresh;
}

/** Whether the check would still get a yes or a no, and not unknown, if the call to Adapty failed. */
async function canAnswerWithoutAdapty({ query, snapshot, readPurchases }: CheckContext): Promise<boolean> {
  const ifItFails = evaluateSources(snapshot, query, skipping(['adapty']));
  return (await decideAccess(query, ifItFails, readPurchases).catch(() => undefined))?.outcome === 'known';
}

/** Refreshes the user's Adapty profile if that is due. It never throws. */
export async function refreshAdaptyIfDue(ports: AccessPorts, context: CheckContext): Promise<RefreshResult> {
  const { user, snapshot, sync } = context;
  if (!ports.settings.adapty.enabled || isCurrentEnoughForSync(context)) return notRefreshed();

  const hasFallback = !sync && (await canAnswerWithoutAdapty(context));
  const guard = sync?.guardOf('adapty') ?? guardOfCheck(ports, user.userKey, hasFallback);
  if (!(await guard.allows())) return notRefreshed({ kind: 'circuit_open' });

  const userWithProfileId = { ...user, profileId: snapshot.adapty?.profileId };
  const refreshed = await refreshFromAdapty(
    ports,
    userWithProfileId,
    callDeadlineOf(ports, context, hasFallback),
    guard,
  );
  if (refreshed.outcome === 'failed') return notRefreshed(failedRefresh(refreshed.cause));
  const { state, stored } = refreshed;
  measureMissingProfile(ports, snapshot.adapty, state);
  // If the table could not take the profile, it is put into the snapshot in memory, so that this check can still use
  // it.
  return { latest: stored, addTo: (latest) => ({ snapshot: stored ? latest : { ...latest, adapty: state } }) };
}
