import { onShutdown } from '../../cli/shutdown.ts';
import { type LocalOptions, startLocalRun } from '../../local/run.ts';
import { fillHistory, fillTrouble, keepSelling, STUCK_TOKEN } from './customers.ts';

/** Purchases run out of attempts in seconds, where the defaults take three days. */
const IMPATIENT = { retry: { delaysSeconds: [1], maxAttempts: 3, refusalWindowSeconds: 1 } };

/** Leaves a gateway running, with settled purchases from a first run and an outage that is still going on. */
export async function openConsole(options: Omit<LocalOptions, 'config'>): Promise<void> {
  console.log('Filling a gateway with made-up customers, through its API...');
  let gateway = await startLocalRun({ ...options, config: IMPATIENT });
  onShutdown(() => gateway.stop());
  await fillHistory(gateway);
  await gateway.stop();

  gateway = await startLocalRun({ ...options, config: {} });
  await fillTrouble(gateway);
  keepSelling(gateway);
  console.log(`
The console is at ${gateway.consoleUrl}

  Operator key  ${gateway.keys.operator}

Things to try:
  - Search for the token ${STUCK_TOKEN}, whose buyer is stuck behind Stripe's outage. Give them temporary access.
  - Replay the Google Play purchases that an earlier outage left dead-lettered.
  - Open the purchase whose token belongs to another user, and transfer it.
  - End Stripe's outage, and watch the overview: curl -X DELETE ${gateway.url}/_local/adapty/faults

Ctrl-C stops the gateway and throws its data away.`);
}
