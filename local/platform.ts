import type { LocalAws } from './aws/local-aws.ts';
import { startAws } from './aws/services.ts';
import { LocalClock } from './clock.ts';
import { type FunctionHost, type FunctionSpec, type LocalFunction, ThreadedFunction } from './lambda.ts';

/**
 * The lowest layer of a local run: its clock, its AWS services, and the way that its functions are run. `startLocalRun`
 * takes it as a parameter, so that the project's own tests can swap in a quicker one and still run everything above it.
 */
export interface Platform {
  createClock(dataDir: string): LocalClock;
  startAws(dataDir: string, clock: LocalClock): Promise<LocalAws>;
  createFunction(spec: FunctionSpec, host: FunctionHost): LocalFunction;
}

/**
 * The default platform. It runs each function's bundle in a thread, where the real AWS SDK calls the local services.
 */
export const localPlatform: Platform = {
  createClock: (dataDir) => new LocalClock(dataDir),
  startAws,
  createFunction: (spec, host) => new ThreadedFunction(spec, host),
};
