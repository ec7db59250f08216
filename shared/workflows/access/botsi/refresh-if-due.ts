import type { BotsiProvider } from '../../../ports/providers.ts';
import { NO_ANSWER_YET, planRecheck } from '../../../rules/access/botsi/recheck.ts';
import { allFailing, saysYes } from '../../../rules/access/sources.ts';
import type { Circuit } from '../../health/guard.ts';
import {
  type AccessPorts,
  type Asked,
  type Inquiry,
  KEEPS_FAILING,
  noteTableFault,
  TABLE_FAULT,
  waitUntil,
} from '../check-context.ts';
import { collectFromProfile } from './link-profile.ts';
import { type Rechecked, recheckBotsi } from './recheck.ts';

function observing(ports: AccessPorts, circuit: Circuit): AccessPorts {
  const { botsi } = ports.providers;
  const recheck: BotsiProvider['recheck'] = async (...call) => {
    const startedAt = ports.now();
    const verdict = await botsi.recheck(...call);
    await circuit.observe(verdict.outcome === 'undecided' ? verdict.outage : undefined, startedAt);
    return verdict;
  };
  return { ...ports, providers: { ...ports.providers, botsi: { ...botsi, recheck } } };
}

async function recheckIfDue(ports: AccessPorts, inquiry: Inquiry): Promise<Rechecked> {
  const { user, question, look } = inquiry;
  const snapshot = await collectFromProfile(ports, user, inquiry.snapshot);
  const circuit = look?.circuitOf('botsi');
  if (circuit && planRecheck(snapshot.botsi, question).step === 'ask' && !(await circuit.allows()))
    return { state: snapshot.botsi, outage: KEEPS_FAILING };

  // Botsi is asked so seldom that its answer is worth the full wait, unless the user can be let in without it.
  const canDoWithout = !look && saysYes(question, { snapshot, outages: allFailing(NO_ANSWER_YET) });
  const recheck = { user, question, deadline: waitUntil(ports, inquiry, canDoWithout) };
  return recheckBotsi(circuit ? observing(ports, circuit) : ports, recheck, snapshot);
}

export async function askBotsi(ports: AccessPorts, inquiry: Inquiry): Promise<Asked> {
  const { state, outage } = await recheckIfDue(ports, inquiry).catch((error): Rechecked => {
    noteTableFault(ports, inquiry, error);
    return { state: inquiry.snapshot.botsi, outage: TABLE_FAULT };
  });
  return {
    addTo(latest) {
      if ((latest.botsi?.savedAt ?? 0) <= (state?.savedAt ?? 0))
        return { snapshot: { ...latest, botsi: state }, outage };
      // A purchase has reached the snapshot meanwhile, or the table is back. Botsi has not been asked about what it holds.
      const isDue = planRecheck(latest.botsi, { ...inquiry.question, noCache: false }).step !== 'none';
      return {
        snapshot: latest,
        outage: inquiry.tableFault ? TABLE_FAULT : (outage ?? (isDue ? NO_ANSWER_YET : undefined)),
      };
    },
  };
}
