import { fork } from 'node:child_process';
import { once } from 'node:events';
import { extname } from 'node:path';
import { parseSettings } from '../../infra/parse-settings.ts';
import { problemWithNode } from '../node-version.ts';
import { controlsAt } from './controls.ts';
import { reportSchema, startSchema } from './messages.ts';
import type { LocalGateway, LocalGatewayOptions } from './types.ts';

export type * from './types.ts';

const GATEWAY_PROCESS = new URL(`./gateway-process${extname(import.meta.url)}`, import.meta.url);

/**
 * Starts a gateway on 127.0.0.1, with simulated providers. It runs in a process of its own, so a test's fake timers and
 * mocked network do not reach it.
 */
export async function startLocalGateway({ onLog, ...given }: LocalGatewayOptions = {}): Promise<LocalGateway> {
  const nodeProblem = problemWithNode();
  if (nodeProblem) throw new Error(nodeProblem);
  const options = parseSettings(startSchema, given, "The local gateway's options are wrong");

  const child = fork(GATEWAY_PROCESS, { execArgv: [], stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  const exited = once(child, 'exit');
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
