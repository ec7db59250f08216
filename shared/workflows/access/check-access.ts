// Answers one access check, "does this user have this level?", with yes, no or unknown. `functions/check-access.ts` and
// the batch check call `checkAccess`, at the end of this file. Its steps are:
//
// 1. Read the user's snapshot. If it is recent enough to answer by itself, skip steps 2 and 3.
// 2. Refresh the providers that are due.
// 3. Have the rule `decideAccess` decide. Before it says no, it reads the user's purchases, because an undecided one
//    turns the "no" into unknown.
// 4. If the answer contradicts the user's last event, request a sync, so that subscribers learn of the change too.
//
// A customer who may have paid must never get a "no" because something has failed. So if the table cannot be read, the
// check still calls Adapty, and answers either yes or unknown.

import type { SnapshotUser } from '../../ports/access.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { type Decision, decideAccess } from '../../rules/access/decide-access.ts';
import { contradictsLastEvent } from '../../rules/access/events.ts';
import { allActive } from '../../rules/access/level-status.ts';
import { statusesIn } from '../../rules/access/merge.ts';
import type { AccessQuery } from '../../rules/access/query.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { snapshotAnswer } from '../../rules/access/snapshot-answer.ts';
import { evaluateSources } from '../../rules/access/sources.ts';
import { areManyPurchases, isKnownSettled, maySkipPurchases } from '../../rules/access/undecided-purchases.ts';
import { withUnseenAsNo } from '../../rules/access/unseen-users.ts';
import { isUndecided, type PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { type AccessPorts, type CheckContext, checkContextOf, recordTableFault, TABLE_FAULT } from './check-context.ts';
import { type RefreshedSnapshot, refreshProviders } from './refresh-providers.ts';
import { logSnapshotNotSaved, requestSync, userNamed } from './request-sync.ts';

/**
 * The time limit of a check that cannot read the table. The circuit breakers are kept in the table too, so without this
 * limit every caller would wait the full timeout for a provider that hangs.
 */
const LONGEST_CHECK_WITHOUT_TABLE_MS = 2700;

/** What the caller of an access check has requested. */
export interface AccessCheck {
  readonly customerUserId: string;
  /** The level to check, or undefined to list all of the user's levels. */
  readonly levelId: string | undefined;
  /** True if the caller sent `Cache-Control: no-cache`, which requests a refresh however recent the snapshot is. */
  readonly noCache: boolean;
  /** From `Cache-Control: max-age`: how old an answer from the snapshot may be, even if that answer is "no". */
  readonly maxAgeSeconds?: number | undefined;
  /** When calls to providers must have ended, in epoch milliseconds. */
  readonly deadline: number;
}

/** Makes the query that the rules take, by adding the current time and the settings to the caller's request. */
export function queryOf(
  { now, settings }: Runtime,
  { levelId, noCache, maxAgeSeconds }: Omit<AccessCheck, 'customerUserId'>,
): AccessQuery {
  return { levelId, noCache, maxAgeSeconds, now: now(), settings };
}

/**
 * Requests a sync if the check has answered yes where the user's last event says no, or the reverse. The caller's
 * answer does not depend on the sync, so a failure to request it is only logged.
 */
async function syncIfEventIsWrong(
  ports: AccessPorts,
  user: SnapshotUser,
  snapshot: Snapshot,
  decision: Decision,
): Promise<void> {
  if (decision.outcome === 'known' && contradictsLastEvent(snapshot, decision.data, ports.now()))
    await requestSync(ports, user).catch(logSnapshotNotSaved(ports));
}

/** Answers from the snapshot alone, or returns undefined if the check must go on to refresh the providers. */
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

/**
 * Keeps the snapshot's field `allSettled` up to date. That field records that a check read the user's purchases and
 * found none undecided, which lets later checks answer "no" without reading them again.
 */
async function updateAllSettled(
  ports: AccessPorts,
  context: CheckContext,
  { snapshot: refreshed, missed }: RefreshedSnapshot,
): Promise<void> {
  const { user, query, snapshot } = context;
  // There is nothing new to record if this check had no need to read the purchases.
  if (allActive(statusesIn(refreshed, query, missed)) || maySkipPurchases(snapshot, query)) return;
  const purchases = await context.readPurchases();
  // `query.now` is when this check began. A purchase that has changed since may be missing from the check's snapshot.
  const isUndecidedOrJustChanged = (record: PurchaseRecord) => isUndecided(record) || record.updatedAt > query.now;
  if (purchases.some(isUndecidedOrJustChanged)) {
    if (snapshot.allSettled) await ports.snapshots.saveAllSettled(user.userKey, undefined);
    return;
  }
  // Record nothing if a provider could not be refreshed. Its stored answer may be older than a validated purchase, and
  // a later check can find that out only by reading the purchases.
  if (Object.values(missed).some(Boolean)) return;
  const count = context.purchaseCount ?? 0;
  // The write is made only if it can save work later. Either it lets the snapshot answer "no" to a caller who sends
  // `max-age`, or the user has so many purchases that reading them is costly.
  const mayUseCachedNo = ports.settings.adapty.enabled || query.maxAgeSeconds !== undefined;
  const enablesCachedNo = mayUseCachedNo && !isKnownSettled(snapshot, query);
  if (enablesCachedNo || areManyPurchases(count))
    await ports.snapshots.saveAllSettled(user.userKey, {
      at: query.now,
      lastSubmittedAt: snapshot.lastSubmittedAt ?? 0,
      count,
    });
}

/**
 * Has the rule decide from the refreshed snapshot.
 * If the rule needs the user's purchases and they cannot be read, the answer is unknown.
 */
function decide(runtime: Runtime, context: CheckContext, { snapshot, missed }: RefreshedSnapshot): Promise<Decision> {
  const { query, readPurchases } = context;
  const results = withUnseenAsNo(evaluateSources(snapshot, query, missed), query);
  return decideAccess(query, results, readPurchases).catch((error): Decision => {
    recordTableFault(runtime, context, error);
    return { outcome: 'unknown', cause: TABLE_FAULT };
  });
}

/**
 * Checks a user whose snapshot could not be read, starting from an empty one. A provider can still say yes. A "no"
 * becomes unknown, because the table may hold temporary access or an undecided purchase.
 */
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

/** Answers "does this user have access?" with yes, no or unknown. It never throws. */
export async function checkAccess(ports: AccessPorts, check: AccessCheck): Promise<Decision> {
  const user = userNamed(check.customerUserId);
  const query = queryOf(ports, check);
  let snapshot: Snapshot;
  try {
    snapshot = await ports.snapshots.get(user.userKey);
  } catch (fault) {
    return checkWithoutTable(ports, check, query, fault);
  }
  const fromSnapshot = await answerFromSnapshot(ports, user, query, snapshot);
  if (fromSnapshot) return fromSnapshot;

  const context = checkContextOf(ports, { user, query, snapshot, deadline: check.deadline });
  const refreshed = await refreshProviders(ports, context);
  const decision = await decide(ports, context, refreshed);
  await Promise.all([
    updateAllSettled(ports, context, refreshed).catch(logSnapshotNotSaved(ports)),
    syncIfEventIsWrong(ports, user, refreshed.snapshot, decision),
  ]);
  return decision;
}
