// The entry point of the child process that `startLocalGateway` (testing.ts) forks. It waits for a message with the
// options, starts a local run, and reports back that it is ready or has failed. The process ends when its connection to
// the test closes, so no gateway is left running even if the test was killed.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMetric } from '../log-lines.ts';
import { type LocalRun, startLocalRun } from '../run.ts';
import { startSchema } from './messages.ts';

/** Sends a message to the test's process. If that process is gone, the message is dropped without an error. */
const report = (message: object): Promise<unknown> => new Promise((resolve) => process.send?.(message, resolve));

/** Resolves when the test disconnects, or when a signal tells this process to end. */
const ended = Promise.race(['disconnect', 'SIGINT', 'SIGTERM', 'SIGHUP'].map((event) => once(process, event)));
/** A temporary data folder, which is used unless the test names its own. */
const scratch = mkdtempSync(join(tmpdir(), 'purchase-gateway-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

function start(message: unknown): Promise<LocalRun> {
  const { dataDir = scratch, ...options } = startSchema.parse(message);
  // The functions' log lines are passed to the test, except those that only carry metrics.
  const writeLog = (functionName: string, line: string) =>
    isMetric(line) || report({ type: 'log', functionName, line });
  return startLocalRun({ ...options, dataDir, writeLog });
}

try {
  const [message] = await Promise.race([once(process, 'message'), ended.then(() => process.exit())]);
  const { url, consoleUrl, keys, signingSecret, warnings, stop } = await start(message);
  for (const warning of warnings) console.error(warning);
  await report({ type: 'ready', url, consoleUrl, keys, signingSecret });
  await ended;
  await stop();
} catch (error) {
  await report({ type: 'failed', message: error instanceof Error ? error.message : String(error) });
  process.exitCode = 1;
}
process.exit();
