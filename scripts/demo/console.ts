import { onShutdown } from '../../cli/shutdown.ts';
import { type LocalOptions, startLocalRun } from '../../local/run.ts';
import { fillHistory, fillTrouble, keepSelling, STUCK_TOKEN } from './customers.ts';
import { fillStories, STORY_USERS } from './stories.ts';

/** Purchases run out of attempts in seconds, where the defaults take three days. */
const IMPATIENT = { retry: { delaysSeconds: [1], maxAttempts: 3, refusalWindowSeconds: 1 } };

/** Leaves a gateway running, with settled purchases from a first run and an outage that is still going on. */
export async function openConsole(options: Omit<LocalOptions, 'config'>): Promise<void> {
  console.log('Filling a gateway with made-up customers, through its API. That takes about 20 seconds...');
  let gateway = await startLocalRun({ ...options, config: IMPATIENT });
  onShutdown(() => gateway.stop());
  await fillHistory(gateway);
  await gateway.stop();

  gateway = await startLocalRun({ ...options, config: { accessLevels: ['premium', 'pro'] } });
  await fillStories(gateway);
  await fillTrouble(gateway);
  keepSelling(gateway);
  console.log(`
The console is at ${gateway.consoleUrl}

  Operator key  ${gateway.keys.operator}

To use the CLI too, run this in another terminal first:

  export PURCHASE_GATEWAY_URL=${gateway.url} PURCHASE_GATEWAY_KEY=${gateway.keys.operator}

Things to try:
  - Search for ${STORY_USERS.refunded} and press Enter, to see why she lost access: she was refunded.
  - Search for ${STORY_USERS.paymentFailed}, who lost access for another reason.
  - Search for ${STORY_USERS.cancelled}, who has cancelled, and for ${STORY_USERS.provisional}, who has provisional access.
  - Search for the token ${STUCK_TOKEN}. Its buyer is stuck because Adapty is failing Stripe's purchases.
    Give them temporary access.
  - Replay the Google Play purchases that an earlier outage left dead-lettered.
  - Open the purchase whose token belongs to another user, and transfer it.
  - End Adapty's outage, and watch the overview: curl -X DELETE ${gateway.url}/_local/adapty/faults

Ctrl-C stops the gateway and throws its data away.`);
}
