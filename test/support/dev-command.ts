// The local run as a user starts it, in a process of its own.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inject, onTestFinished } from 'vitest';
import { PurchaseGatewayClient } from '../../client/client.ts';
import { startDev } from './processes.ts';

export const scratch = mkdtempSync(join(inject('scratch'), 'dev-'));

export function configFile(name, text) {
  writeFileSync(join(scratch, name), text);
  return join(scratch, name);
}

/** `name` is that of its data folder. It stops when the test ends. */
export async function start(name, args = [], env = {}) {
  const run = await startDev(['--port', '0', '--data-dir', join(scratch, name), ...args], { env });
  onTestFinished(() => run.stop());
  return { ...run, client: new PurchaseGatewayClient({ url: run.ready.url, key: run.ready.operator_key }) };
}
