import type { SnapshotUser } from '../../ports/access.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { type Decision, decideAccess } from '../../rules/access/decide-access.ts';
import { contradictsLastEvent } from '../../rules/access/events.ts';
import type { AccessQuery } from '../../rules/access/level-status.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { snapshotAnswer } from '../../rules/access/snapshot-answer.ts';
import { type Evidence, saysYes } from '../../rules/access/sources.ts';
import { areMany, isKnownSettled, maySkipPurchases } from '../../rules/access/undecided-purchases.ts';
import { isUndecided } from '../../rules/purchases/purchase-record.ts';
import { type AccessPorts, type CheckContext, checkContextOf, recordTableFault, TABLE_FAULT } from './check-context.ts';
import { refreshProviders } from './refresh-providers.ts';
import { logUnsaved, requestSync, userNamed } from './request-sync.ts';

/** Without the table there are no circuits to spare the caller a hanging provider, so the whole check is limited. */
const LONGEST_CHECK_WITHOUT_TABLE_MS = 2700;

export interface AccessCheck {
  readonly customerUserId: string;
  /** Undefined asks about every level. */
  readonly levelId: string | undefined;
  readonly noCache: boolean;
  readonly maxAgeSeconds?: number | undefined;
  readonly deadline: number;
}

export function queryOf(
  { now, settings }: Runtime,
  { levelId, noCache, maxAgeSeconds }: Omit<AccessCheck, 'customerUserId'>,
): AccessQuery {
  return { levelId, noCache, maxAgeSeconds, now: now(), settings };
}

/** The answer does not depend on the event, so this never throws. */
async function syncIfEventIsWrong(
  ports: AccessPorts,
  user: SnapshotUser,
  snapshot: Snapshot,
  decision: Decision,
): Promise<void> {
  if (decision.outcome === 'known' && contradictsLastEvent(snapshot, decision.data, ports.now()))
    await requestSync(ports, user).catch(logUnsaved(ports));
}

/** Undefined when a provider must be asked. */
export async function answerFromSnapshot(
  ports: AccessPorts,
  user: SnapshotUser,
  query: AccessQuery,
  snapshot: Snapshot,
): Promise<Decision | undefined> {
  const data = snapshotAnswer(query, snapshot);
  const decision: Decision | undefined = data && { outcome: 'known', data };
  if (decision) await syncIfEventIsWrong(ports, user, snapshot, decision);
  return decision;
}

/** Notes in the snapshot whether any purchase is undecided, so that later checks need not read them. */
async function rememberIfSettled(
  ports: AccessPorts,
  context: CheckContext,
  evidence: Required<Evidence>,
): Promise<void> {
  const { user, query, snapshot } = context;
  if (saysYes(query, evidence) || maySkipPurchases(snapshot, query)) return;
  const purchases = await context.readPurchases();
  if (purchases.some((record) => isUndecided(record) || record.updatedAt > query.now)) {
    if (snapshot.allSettled) await ports.snapshots.saveAllSettled(user.userKey, undefined);
    return;
  }
  // Without the purchases, a later check could not tell which of them a failing provider has yet to show.
  if (Object.values(evidence.missed).some(Boolean)) return;
  const count = context.purchaseCount ?? 0;
  const servesMaxAge =
    (ports.settings.adapty.enabled || query.maxAgeSeconds !== undefined) && !isKnownSettled(snapshot, query);
  if (servesMaxAge || areMany(count))
    await ports.snapshots.saveAllSettled(user.userKey, {
      at: query.now,
      lastSubmittedAt: snapshot.lastSubmittedAt ?? 0,
      count,
    });
}

function decide(runtime: Runtime, context: CheckContext, evidence: Evidence): Promise<Decision> {
  return decideAccess(context.query, evidence, context.readPurchases).catch((error): Decision => {
    recordTableFault(runtime, context, error);
    return { outcome: 'unknown', cause: TABLE_FAULT };
  });
}

/** A provider can still say yes, but nothing can vouch for a "no". */
async function checkWithoutTable(
  ports: AccessPorts,
  check: AccessCheck,
  query: AccessQuery,
  error: unknown,
): Promise<Decision> {
  const deadline = Math.min(check.deadline, query.now + LONGEST_CHECK_WITHOUT_TABLE_MS);
  const context = checkContextOf(ports, { user: userNamed(check.customerUserId), query, snapshot: {}, deadline });
  recordTableFault(ports, context, error);
  return decide(ports, context, await refreshProviders(ports, context));
}

/** Answers "does this user have access?" with yes, no or unknown. Never throws. */
export async function checkAccess(ports: AccessPorts, check: AccessCheck): Promise<Decision> {
  const user = userNamed(check.customerUserId);
  const query = queryOf(ports, check);
  let snapshot: Snapshot;
  try {
    snapshot = await ports.snapshots.get(user.userKey);
  } catch (fault) {
    return checkWithoutTable(ports, check, query, fault);
  }
  const remembered = await answerFromSnapshot(ports, user, query, snapshot);
  if (remembered) return remembered;

  const context = checkContextOf(ports, { user, query, snapshot, deadline: check.deadline });
  const evidence = await refreshProviders(ports, context);
  const decision = await decide(ports, context, evidence);
  await Promise.all([
    rememberIfSettled(ports, context, evidence).catch(logUnsaved(ports)),
    syncIfEventIsWrong(ports, user, evidence.snapshot, decision),
  ]);
  return decision;
}
