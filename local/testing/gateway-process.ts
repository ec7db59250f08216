// The process in which a test's gateway runs. It ends with its connection to the test, even if the test was killed.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMetric } from '../log-lines.ts';
import { type LocalRun, startLocalRun } from '../run.ts';
import { startSchema } from './messages.ts';

/** A report that the test is no longer there to take is dropped. */
const report = (message: object): Promise<unknown> => new Promise((resolve) => process.send?.(message, resolve));

const ended = Promise.race(['disconnect', 'SIGINT', 'SIGTERM', 'SIGHUP'].map((event) => once(process, event)));
const scratch = mkdtempSync(join(tmpdir(), 'purchase-gateway-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

function start(message: unknown): Promise<LocalRun> {
  const { dataDir = scratch, ...options } = startSchema.parse(message);
  const writeLog = (functionName: string, line: string) =>
    isMetric(line) || report({ type: 'log', functionName, line });
  return startLocalRun({ ...options, dataDir, writeLog });
}

try {
  const [message] = await Promise.race([once(process, 'message'), ended.then(() => process.exit())]);
  const { url, consoleUrl, keys, signingSecret, stop } = await start(message);
  await report({ type: 'ready', url, consoleUrl, keys, signingSecret });
  await ended;
  await stop();
} catch (error) {
  await report({ type: 'failed', message: error instanceof Error ? error.message : String(error) });
  process.exitCode = 1;
}
process.exit();
