import { SECOND } from '../../../lib/time.ts';
import { adaptySource } from '../../../rules/access/adapty/source.ts';
import { decideAccess } from '../../../rules/access/decide-access.ts';
import { QUICK_READ_MS } from '../../../rules/access/level-status.ts';
import { subjectOf } from '../../../rules/health/provider-health.ts';
import { type Circuit, circuitFor } from '../../health/guard.ts';
import { type AccessPorts, type Asked, type Inquiry, KEEPS_FAILING, waitUntil } from '../check-context.ts';
import { measureMissingProfile } from '../metrics.ts';
import { refreshFromAdapty } from './refresh.ts';

const NOTICEABLE_WAIT_MS = 300;

const unasked = (outage?: string): Asked => ({ addTo: (snapshot) => ({ snapshot, outage }) });

/** There are two, so that an Adapty that is merely slow still serves the users whose snapshot cannot answer. */
function callersCircuit(ports: AccessPorts, userKey: string, canDoWithout: boolean): Circuit {
  const use = canDoWithout
    ? { name: 'quick-profile', timeoutMs: QUICK_READ_MS, slowMs: NOTICEABLE_WAIT_MS }
    : { name: 'profile', timeoutMs: ports.settings.providerTimeoutSeconds * SECOND, slowMs: SECOND };
  return circuitFor(ports, 'adapty', { ...use, subject: subjectOf(userKey) });
}

function isCurrentEnough({ snapshot, question, look }: Inquiry): boolean {
  if (!look) return false;
  const { mustBeAsked, outdatedLevels } = adaptySource.freshness(snapshot, {
    ...question,
    maxAgeSeconds: look.maxAgeSeconds,
  });
  return !mustBeAsked && !outdatedLevels?.length;
}

async function canAnswerWithoutAdapty({ question, snapshot, readPurchases }: Inquiry): Promise<boolean> {
  const ifItFails = { snapshot, outages: { adapty: KEEPS_FAILING } };
  return (await decideAccess(question, ifItFails, readPurchases).catch(() => undefined))?.outcome === 'known';
}

export async function askAdapty(ports: AccessPorts, inquiry: Inquiry): Promise<Asked> {
  const { user, snapshot, look } = inquiry;
  if (!ports.settings.adapty.enabled || isCurrentEnough(inquiry)) return unasked();

  const canDoWithout = !look && (await canAnswerWithoutAdapty(inquiry));
  const circuit = look?.circuitOf('adapty') ?? callersCircuit(ports, user.userKey, canDoWithout);
  if (!(await circuit.allows())) return unasked(KEEPS_FAILING);

  const known = { ...user, profileId: snapshot.adapty?.profileId };
  const refreshed = await refreshFromAdapty(ports, known, waitUntil(ports, inquiry, canDoWithout), circuit);
  if (refreshed.outcome === 'failed') return unasked(refreshed.cause);
  const { state, stored } = refreshed;
  measureMissingProfile(ports, snapshot.adapty, state);
  return { latest: stored, addTo: (latest) => ({ snapshot: stored ? latest : { ...latest, adapty: state } }) };
}
