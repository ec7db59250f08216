import { PROVIDERS } from '../../../contract/stores.ts';
import { NO_ANSWER_YET, planRecheck } from '../../../rules/access/botsi/recheck.ts';
import { failedRefresh, saysYes, skipping } from '../../../rules/access/sources.ts';
import { noBreaker } from '../../health/guard.ts';
import {
  type AccessPorts,
  type CheckContext,
  type RefreshResult,
  recordTableFault,
  TABLE_FAULT,
  waitUntil,
} from '../check-context.ts';
import { collectFromProfile } from './link-profile.ts';
import { type Rechecked, recheckBotsi } from './recheck.ts';

async function recheckIfDue(ports: AccessPorts, context: CheckContext): Promise<Rechecked> {
  const { user, query, sync } = context;
  const snapshot = await collectFromProfile(ports, user, context.snapshot);
  // Access checks call Botsi at most about once a day for each user, so only syncs need a circuit breaker.
  const guard = sync?.guardOf('botsi') ?? noBreaker(ports);
  if (planRecheck(snapshot.botsi, query).step === 'ask' && !(await guard.allows()))
    return { state: snapshot.botsi, missed: { kind: 'circuit_open' } };

  // Botsi is called so seldom that its answer is worth the full wait, unless the user can be let in without it.
  const canDoWithout = !sync && saysYes(query, skipping(PROVIDERS, snapshot));
  return recheckBotsi(ports, { user, query, guard, deadline: waitUntil(ports, context, canDoWithout) }, snapshot);
}

export async function refreshBotsiIfDue(ports: AccessPorts, context: CheckContext): Promise<RefreshResult> {
  const { state, missed } = await recheckIfDue(ports, context).catch((error): Rechecked => {
    recordTableFault(ports, context, error);
    return { state: context.snapshot.botsi, missed: failedRefresh(TABLE_FAULT) };
  });

  return {
    addTo(latest) {
      const isOwnStateNewest = (latest.botsi?.savedAt ?? 0) <= (state?.savedAt ?? 0);
      if (isOwnStateNewest) return { snapshot: { ...latest, botsi: state }, missed };

      // A purchase has reached the snapshot meanwhile, or the table is back. Botsi has not been asked about what it holds.
      if (context.tableFault) return { snapshot: latest, missed: failedRefresh(TABLE_FAULT) };
      const isDue = planRecheck(latest.botsi, { ...context.query, noCache: false }).step !== 'none';
      return { snapshot: latest, missed: missed ?? (isDue ? failedRefresh(NO_ANSWER_YET) : undefined) };
    },
  };
}
