// How the CLI finds a local run and calls its AWS services. A local run writes `running.json` in its data folder when
// it starts (see local/run.ts), and removes the file when it stops.

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { tryParseJson } from '../shared/lib/json.ts';

/** The region that a local run's AWS services pretend to be in. */
export const LOCAL_REGION = 'us-east-1';
/** The folder in which a local run keeps its data, unless `--data-dir` names another. */
export const DEFAULT_DATA_DIR = '.purchase-gateway';

/** The contents of `running.json`. For a local run, it is what the stack's outputs are for a deployed gateway. */
const runningSchema = z.object({
  formatVersion: z.literal(1),
  pid: z.int(),
  awsEndpoint: z.string(),
  outputs: z.record(z.string(), z.string()),
});

export type RunningGateway = z.infer<typeof runningSchema>;

export const runningFile = (dataDir: string): string => join(dataDir, 'running.json');

function isAlive(pid: number): boolean {
  try {
    // Signal 0 does nothing to the process, and only tests whether it exists.
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/**
 * Finds the local run that is using a data folder, or returns undefined if there is none. A run that was killed leaves
 * its file behind, so the file counts only if its process is still alive.
 */
export function findRunningGateway(dataDir: string): RunningGateway | undefined {
  const file = runningFile(dataDir);
  const running = existsSync(file) ? runningSchema.safeParse(tryParseJson(readFileSync(file, 'utf8'))).data : undefined;
  return running && isAlive(running.pid) ? running : undefined;
}

/**
 * The settings for an AWS SDK client that calls a local run's services. Every one is given explicitly, so that the
 * developer's own AWS configuration cannot send a call elsewhere.
 */
export function clientConfigFor(endpoint: string) {
  const credentials = { accessKeyId: 'local', secretAccessKey: 'local' };
  return {
    endpoint,
    region: LOCAL_REGION,
    credentials,
    defaultsMode: 'standard',
    useFipsEndpoint: false,
    useDualstackEndpoint: false,
  } as const;
}
