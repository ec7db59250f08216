// The package's entry point for tests, with which a backend's own tests start a local run. See docs/testing.md.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { extname } from 'node:path';
import { parseSettings } from '../../infra/parse-settings.ts';
import { mergeLayers, readSettingsFile } from '../../infra/settings-file/settings-file.ts';
import { configIn } from '../config.ts';
import { problemWithNode } from '../node-version.ts';
import { controlsAt } from './controls.ts';
import { reportSchema, startSchema } from './messages.ts';
import type { LocalGateway, LocalGatewayOptions } from './types.ts';

export type * from './types.ts';

/** The child's script. It has this file's extension, which differs between the sources and the built package. */
const GATEWAY_PROCESS = new URL(`./gateway-process${extname(import.meta.url)}`, import.meta.url);

/**
 * Starts a gateway on 127.0.0.1, with simulated providers, and resolves when it is ready. The gateway runs in a process
 * of its own, so a test's fake timers and mocked network do not reach it. Call `stop` on the result to end it.
 */
export async function startLocalGateway({
  onLog,
  configFile,
  ...given
}: LocalGatewayOptions = {}): Promise<LocalGateway> {
  const nodeProblem = problemWithNode();
  if (nodeProblem) throw new Error(nodeProblem);
  const fromFile = configFile === undefined ? undefined : configIn(readSettingsFile(configFile));
  const withFile = fromFile
    ? { ...fromFile, ...given, config: mergeLayers(fromFile.config, given.config ?? {}) }
    : given;
  const options = parseSettings(startSchema, withFile, "The local gateway's options are wrong");

  const child = fork(GATEWAY_PROCESS, { execArgv: [], stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  const exited = once(child, 'exit');
  // The child shuts itself down when its connection to this process closes.
  async function stop(): Promise<void> {
    if (child.connected) child.disconnect();
    await exited;
  }

  return new Promise((resolve, reject) => {
    exited.then(() => reject(new Error('The local gateway ended before it was ready')), reject);
    child.on('message', (message) => {
      const report = reportSchema.parse(message);
      if (report.type === 'log') return onLog?.(report.functionName, report.line);
      if (report.type === 'failed') return reject(new Error(report.message));
      const { type: _, ...addresses } = report;
      resolve({ ...addresses, ...controlsAt(report.url), stop });
    });
    child.send(options);
  });
}
