import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { devNull } from 'node:os';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

export const CLI = fileURLToPath(new URL('../../cli/main.ts', import.meta.url));

/** Nothing is inherited, so no real credentials, endpoint or gateway can be reached by accident. */
export const isolatedEnvironment = (extra) => ({
  PATH: process.env.PATH,
  NODE_COMPILE_CACHE: process.env.NODE_COMPILE_CACHE,
  AWS_ACCESS_KEY_ID: 'dummy',
  AWS_SECRET_ACCESS_KEY: 'dummy',
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: devNull,
  AWS_SHARED_CREDENTIALS_FILE: devNull,
  ...extra,
});

export async function runNode(args, { env, input = '' } = {}) {
  const child = spawn(process.execPath, args, { env: isolatedEnvironment(env) });
  child.stdin.on('error', () => undefined).end(input);
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  return { code, stdout, stderr };
}

/** Starts the local run as a user would, and gives its ready line. */
export async function startDev(args, { env, stderr = 'ignore' } = {}) {
  const child = spawn(process.execPath, [CLI, 'dev', '--json', ...args], {
    env: isolatedEnvironment(env),
    stdio: ['ignore', 'pipe', stderr],
  });
  const exited = once(child, 'exit');
  const [line] = await Promise.race([once(createInterface({ input: child.stdout }), 'line'), exited]);
  if (typeof line !== 'string') throw new Error(`The local run exited with ${line}`);
  return {
    ready: JSON.parse(line),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return exited;
    },
  };
}
