import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DynamoDB } from '@aws-sdk/client-dynamodb';
import { PurchaseGatewayClient } from '../../client/client.ts';
import { startLocalRun } from '../../local/run.ts';
import { clientConfigFor } from '../../local/running-gateway.ts';

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
export const round = (value, digits = 2) => Number(value.toFixed(digits));

export async function timed(act) {
  const startedAt = performance.now();
  await act();
  return performance.now() - startedAt;
}

/**
 * Runs the variants in turn, `rounds` times over, so that drift in the machine touches all alike. Gives each one's
 * samples.
 */
export async function interleave(rounds, variants) {
  const samples = Object.fromEntries(Object.keys(variants).map((name) => [name, []]));
  for (let turn = 0; turn < rounds; turn++) {
    for (const [name, sample] of Object.entries(variants)) samples[name].push(await sample());
  }
  return samples;
}

export async function waitFor(isDone, limitMs = 600_000) {
  for (const deadline = Date.now() + limitMs; !(await isDone()); await sleep(50)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${isDone}`);
  }
}

export async function inScratch(use) {
  const directory = mkdtempSync(join(tmpdir(), 'purchase-gateway-bench-'));
  try {
    return await use(directory);
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/** A local run whose schedule is off, so that a sweep happens only when `sweep` is called. */
export function withGateway(config, use) {
  return inScratch(async (dataDir) => {
    const gateway = await startLocalRun({ port: 0, dataDir, config, writeLog: () => undefined });
    const sweeper = gateway.lambda('sweep');
    const sweep = sweeper.invoke.bind(sweeper);
    await sweep({});
    sweeper.invoke = async () => undefined;
    const client = new PurchaseGatewayClient({ url: gateway.url, key: gateway.keys.operator, retries: 0 });
    const TableName = gateway.template.resources('AWS::DynamoDB::Table', {})[0].id;
    return use({
      ...gateway,
      client,
      sweep,
      TableName,
      dynamoDb: new DynamoDB(clientConfigFor(gateway.aws.endpoint)),
    }).finally(gateway.stop);
  });
}

export const paddleSale = (name) => ({
  customer_user_id: `user-${name}-${'0'.repeat(24)}`,
  paddle_token: `txn_01${name}${'0'.repeat(20)}`,
});
