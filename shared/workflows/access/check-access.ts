import type { SnapshotUser } from '../../ports/access.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { type Decision, decideAccess } from '../../rules/access/decide-access.ts';
import { contradictsEvents } from '../../rules/access/events.ts';
import type { Question } from '../../rules/access/level-status.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { rememberedAnswer } from '../../rules/access/snapshot-answer.ts';
import { type Evidence, saysYes } from '../../rules/access/sources.ts';
import { areMany, isKnownSettled, maySkipPurchases } from '../../rules/access/undecided-purchases.ts';
import { isUndecided } from '../../rules/purchases/purchase-record.ts';
import { type AccessPorts, type Inquiry, inquiryOf, noteTableFault, TABLE_FAULT } from './check-context.ts';
import { askProviders } from './refresh-providers.ts';
import { askForLook, logUnsaved, userNamed } from './request-sync.ts';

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

export function questionOf(
  { now, settings }: Runtime,
  { levelId, noCache, maxAgeSeconds }: Omit<AccessCheck, 'customerUserId'>,
): Question {
  return { levelId, noCache, maxAgeSeconds, askedAt: now(), settings };
}

/** The answer does not depend on the event, so this never throws. */
async function keepEventsTrue(
  ports: AccessPorts,
  user: SnapshotUser,
  snapshot: Snapshot,
  decision: Decision,
): Promise<void> {
  if (decision.outcome === 'known' && contradictsEvents(snapshot, decision.data, ports.now()))
    await askForLook(ports, user).catch(logUnsaved(ports));
}

/** Undefined when a provider must be asked. */
export async function answerFromSnapshot(
  ports: AccessPorts,
  user: SnapshotUser,
  question: Question,
  snapshot: Snapshot,
): Promise<Decision | undefined> {
  const data = rememberedAnswer(question, snapshot);
  const decision: Decision | undefined = data && { outcome: 'known', data };
  if (decision) await keepEventsTrue(ports, user, snapshot, decision);
  return decision;
}

/** Notes in the snapshot whether any purchase is undecided, so that later checks need not read them. */
async function rememberIfSettled(ports: AccessPorts, inquiry: Inquiry, evidence: Required<Evidence>): Promise<void> {
  const { user, question, snapshot } = inquiry;
  if (saysYes(question, evidence) || maySkipPurchases(snapshot, question)) return;
  const purchases = await inquiry.readPurchases();
  if (purchases.some((record) => isUndecided(record) || record.updatedAt > question.askedAt)) {
    if (snapshot.allSettled) await ports.snapshots.saveAllSettled(user.userKey, undefined);
    return;
  }
  // Without the purchases, a later check could not tell which of them a failing provider has yet to show.
  if (Object.values(evidence.outages).some(Boolean)) return;
  const count = inquiry.purchaseCount ?? 0;
  const servesMaxAge =
    (ports.settings.adapty.enabled || question.maxAgeSeconds !== undefined) && !isKnownSettled(snapshot, question);
  if (servesMaxAge || areMany(count))
    await ports.snapshots.saveAllSettled(user.userKey, {
      at: question.askedAt,
      lastSendAt: snapshot.lastSendAt ?? 0,
      count,
    });
}

function decide(runtime: Runtime, inquiry: Inquiry, evidence: Evidence): Promise<Decision> {
  return decideAccess(inquiry.question, evidence, inquiry.readPurchases).catch((error): Decision => {
    noteTableFault(runtime, inquiry, error);
    return { outcome: 'unknown', cause: TABLE_FAULT };
  });
}

/** A provider can still say yes, but nothing can vouch for a "no". */
async function checkWithoutTable(
  ports: AccessPorts,
  check: AccessCheck,
  question: Question,
  error: unknown,
): Promise<Decision> {
  const deadline = Math.min(check.deadline, question.askedAt + LONGEST_CHECK_WITHOUT_TABLE_MS);
  const inquiry = inquiryOf(ports, { user: userNamed(check.customerUserId), question, snapshot: {}, deadline });
  noteTableFault(ports, inquiry, error);
  return decide(ports, inquiry, await askProviders(ports, inquiry));
}

/** Answers "does this user have access?" with yes, no or unknown. Never throws. */
export async function checkAccess(ports: AccessPorts, check: AccessCheck): Promise<Decision> {
  const user = userNamed(check.customerUserId);
  const question = questionOf(ports, check);
  let snapshot: Snapshot;
  try {
    snapshot = await ports.snapshots.get(user.userKey);
  } catch (fault) {
    return checkWithoutTable(ports, check, question, fault);
  }
  const remembered = await answerFromSnapshot(ports, user, question, snapshot);
  if (remembered) return remembered;

  const inquiry = inquiryOf(ports, { user, question, snapshot, deadline: check.deadline });
  const evidence = await askProviders(ports, inquiry);
  const decision = await decide(ports, inquiry, evidence);
  await Promise.all([
    rememberIfSettled(ports, inquiry, evidence).catch(logUnsaved(ports)),
    keepEventsTrue(ports, user, evidence.snapshot, decision),
  ]);
  return decision;
}
