import { adaptySource } from '../../../rules/access/adapty/source.ts';
import { decideAccess } from '../../../rules/access/decide-access.ts';
import { failedRefresh, type MissedRefresh, skipping } from '../../../rules/access/sources.ts';
import { fullReadCircuit, quickReadCircuit } from '../../../rules/health/circuits.ts';
import { subjectOf } from '../../../rules/health/subjects.ts';
import { type Guard, guardFor } from '../../health/guard.ts';
import { type AccessPorts, type CheckContext, type RefreshResult, waitUntil } from '../check-context.ts';
import { measureMissingProfile } from '../metrics.ts';
import { refreshFromAdapty } from './refresh.ts';

const notRefreshed = (missed?: MissedRefresh): RefreshResult => ({ addTo: (snapshot) => ({ snapshot, missed }) });

/**
 * Access checks use two circuit breakers. If the snapshot can answer, we wait only 1.5 s for Adapty. If it cannot, we wait
 * the full timeout. They are separate so that a slow Adapty, which opens the first, does not block users who have no fallback.
 */
function guardOfCheck(ports: AccessPorts, userKey: string, canDoWithout: boolean): Guard {
  const circuit = canDoWithout ? quickReadCircuit(ports.settings) : fullReadCircuit(ports.settings);
  return guardFor(ports, { circuit, subject: subjectOf(userKey) });
}

function isCurrentEnough({ snapshot, query, sync }: CheckContext): boolean {
  if (!sync) return false;
  const { needsRefresh, outdatedLevels } = adaptySource.freshness(snapshot, {
    ...query,
    maxAgeSeconds: sync.maxAgeSeconds,
  });
  return !needsRefresh && !outdatedLevels?.length;
}

async function canAnswerWithoutAdapty({ query, snapshot, readPurchases }: CheckContext): Promise<boolean> {
  const ifItFails = skipping(['adapty'], snapshot);
  return (await decideAccess(query, ifItFails, readPurchases).catch(() => undefined))?.outcome === 'known';
}

export async function refreshAdaptyIfDue(ports: AccessPorts, context: CheckContext): Promise<RefreshResult> {
  const { user, snapshot, sync } = context;
  if (!ports.settings.adapty.enabled || isCurrentEnough(context)) return notRefreshed();

  const canDoWithout = !sync && (await canAnswerWithoutAdapty(context));
  const guard = sync?.guardOf('adapty') ?? guardOfCheck(ports, user.userKey, canDoWithout);
  if (!(await guard.allows())) return notRefreshed({ kind: 'circuit_open' });

  const known = { ...user, profileId: snapshot.adapty?.profileId };
  const refreshed = await refreshFromAdapty(ports, known, waitUntil(ports, context, canDoWithout), guard);
  if (refreshed.outcome === 'failed') return notRefreshed(failedRefresh(refreshed.cause));
  const { state, stored } = refreshed;
  measureMissingProfile(ports, snapshot.adapty, state);
  return { latest: stored, addTo: (latest) => ({ snapshot: stored ? latest : { ...latest, adapty: state } }) };
}
