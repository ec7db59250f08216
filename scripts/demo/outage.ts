import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../cli/exit.ts';
import { shortTime } from '../../cli/output.ts';
import { printPurchase } from '../../cli/views.ts';
import { type Access, PurchaseGatewayClient } from '../../client/client.ts';
import { type LocalOptions, startLocalRun } from '../../local/run.ts';

const tell = (text: string): void => console.log(`\n${text}`);

async function buy(client: PurchaseGatewayClient, user: string): Promise<string> {
  const { status, purchase } = await client.validatePaddle(
    { customer_user_id: user, paddle_token: `txn_01${user}2026` },
    { provisionalAccess: 'premium' },
  );
  console.log(`  HTTP ${status}: ${user}'s purchase is ${purchase.outcome}`);
  return purchase.id;
}

function describe({ active, reason, stale, provisional, expires_at }: Access): string {
  if (provisional) return `yes (provisional, until ${shortTime(expires_at)} at the latest)`;
  return `${active ? 'yes' : 'no'} (${reason}${stale ? ', from the snapshot' : ''})`;
}

async function check(client: PurchaseGatewayClient, user: string): Promise<void> {
  const answer = await client.checkAccess(user, 'premium', { noCache: true }).then(describe, messageOf);
  console.log(`  Does ${user} have premium? ${answer}`);
}

/** Tells the story of one outage in the terminal. */
export async function showOutage(options: Omit<LocalOptions, 'config'>): Promise<void> {
  console.log('Starting the gateway, with a simulated Adapty and short retry delays...');
  const gateway = await startLocalRun({ ...options, config: { retry: { delaysSeconds: [1, 2] } } });
  const client = new PurchaseGatewayClient({ url: gateway.url, key: gateway.keys.backend ?? '' });

  try {
    tell('1. Ada pays while all is well.');
    await buy(client, 'ada');
    await check(client, 'ada');

    tell('2. Adapty starts answering 500, and Bob pays.');
    gateway.simulators.adapty?.fail({ status: 500 });
    const id = await buy(client, 'bob');

    tell('3. Ada keeps her access, and Bob is let in at once.');
    await check(client, 'ada');
    await check(client, 'bob');

    tell('4. The gateway retries by itself.');
    await sleep(5000);
    printPurchase(await client.getPurchase(id));

    tell('5. Adapty is back. Nobody sends anything again.');
    gateway.simulators.adapty?.heal();
    const purchase = await client.waitForPurchase(id, { timeoutMs: 20_000, intervalMs: 200 });
    printPurchase(purchase);
    await check(client, 'bob');
    if (purchase.status !== 'validated') process.exitCode = 1;
  } finally {
    await gateway.stop();
  }
}
