// One look: the gateway asks the providers about a user, and works out what to announce and when to look again.

import { PROVIDERS, type ProviderName } from '../../contract/stores.ts';
import { SECOND, secondsUntil } from '../../lib/time.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { toAccess } from '../../rules/access/decide-access.ts';
import {
  announcementOf,
  hasUntoldProvisional,
  isLookDue,
  levelsToAnnounce,
  lostBetween,
  withLevels,
} from '../../rules/access/events.ts';
import type { Question } from '../../rules/access/level-status.ts';
import type { Announcement, Snapshot } from '../../rules/access/snapshot.ts';
import { allFailing, reportsOn, statusesIn } from '../../rules/access/sources.ts';
import { lookInOutageAt, lostAtAfter, nextLookAt, retryLookAt } from '../../rules/access/sync-schedule.ts';
import type { CircuitUse } from '../../rules/health/circuit.ts';
import { circuitIn, subjectOf } from '../../rules/health/provider-health.ts';
import { changesBetween } from '../../rules/history/access-changes.ts';
import { type Circuit, circuitFor } from '../health/guard.ts';
import { type AccessPorts, inquiryOf, KEEPS_FAILING } from './check-context.ts';
import { askProviders } from './refresh-providers.ts';
import { userNamed } from './request-sync.ts';

/** A level is taken away only on a provider's word that is this recent. */
const CURRENT_SECONDS = 60;
const CIRCUIT_NAME = 'background';

/** Nobody is waiting for these calls, so quick failures count too. A few users' own troubles must not pass for an outage. */
export function backgroundCircuit({ settings }: Runtime, userKey: string): CircuitUse {
  const timeoutMs = settings.providerTimeoutSeconds * SECOND;
  return { name: CIRCUIT_NAME, subject: subjectOf(userKey), timeoutMs, slowMs: 0, subjectsToOpen: 10 };
}

/** A user whose last call failed has a schedule of their own. Their further failures say nothing about anyone else. */
function circuitOf(ports: AccessPorts, userKey: string, last: Announcement, provider: ProviderName): Circuit {
  const circuit = circuitFor(ports, provider, backgroundCircuit(ports, userKey));
  if (last.waitingFor !== provider || last.failingSince === undefined) return circuit;
  return {
    allows: async () => true,
    observe: async (outage, startedAt) => (outage ? undefined : circuit.observe(outage, startedAt)),
  };
}

/** The write that marked the user has taken nothing away, so the snapshot can be believed as it is. */
function onlyGains(snapshot: Snapshot, question: Question): boolean {
  const last = announcementOf(snapshot);
  if (!snapshot.mark || last.waitingFor || isLookDue(last, question.askedAt)) return false;
  return lostBetween(last.levels, statusesIn(question, { snapshot }).map(toAccess)).length === 0;
}

async function waitFor(
  ports: AccessPorts,
  provider: ProviderName,
  outage: string | undefined,
  last: Announcement,
): Promise<Partial<Announcement>> {
  const now = ports.now();
  if (outage === KEEPS_FAILING) return { waitingFor: provider, lookAt: now };
  const failingSince = (last.waitingFor === provider && last.failingSince) || now;
  // Each failure puts the next look off, so the sweep never finds this user overdue.
  if (last.levels.some(({ active }) => active)) ports.measure({ OldestDueUserAge: secondsUntil(now, failingSince) });
  const { recoveredAt } = circuitIn(await ports.health.recent(provider), CIRCUIT_NAME);
  return { waitingFor: provider, failingSince, lookAt: retryLookAt(last, failingSince, recoveredAt, now) };
}

export async function lookAtUser(
  ports: AccessPorts,
  customerUserId: string,
  snapshot: Snapshot,
  question: Question,
  deadline: number,
): Promise<Announcement> {
  const last = announcementOf(snapshot);
  const user = { ...userNamed(customerUserId), leavesNoMark: true };
  const look = {
    circuitOf: (provider: ProviderName) => circuitOf(ports, user.userKey, last, provider),
    maxAgeSeconds: onlyGains(snapshot, question) ? ports.settings.access.staleSeconds : CURRENT_SECONDS,
  };
  const inquiry = inquiryOf(ports, { user, question, snapshot, deadline, look });
  // A buyer is waiting to be let in, and the provider that has just failed them may hang. It is asked at the next look.
  const evidence = hasUntoldProvisional(snapshot, question)
    ? { snapshot, outages: allFailing(KEEPS_FAILING) }
    : await askProviders(ports, inquiry);

  const { levels, ...findings } = await levelsToAnnounce(last, question, evidence, inquiry.readPurchases);
  const lostAt = lostAtAfter(last, findings.withoutProvisional ?? levels, evidence.snapshot, question);
  const statuses = reportsOn(question, evidence).flatMap((report) => report.statuses);
  const changes = changesBetween(last.levels, levels, statuses, question.askedAt);
  // All goes by the time of the question, so that an expiry that passes during the look is not taken as dealt with.
  const next = {
    ...withLevels(last, levels, question.askedAt, changes),
    ...findings,
    lostAt,
    lookedAt: ports.now(),
    waitingFor: null,
    failingSince: undefined,
  };
  const failed = PROVIDERS.find((provider) => evidence.outages[provider]);
  if (!failed) return { ...next, lookAt: nextLookAt(next, evidence.snapshot, question) };
  const lookAt = lookInOutageAt(evidence.snapshot, question);
  return { ...next, ...(lookAt ? { lookAt } : await waitFor(ports, failed, evidence.outages[failed], last)) };
}
