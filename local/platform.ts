import type { LocalAws } from './aws/local-aws.ts';
import { startAws } from './aws/services.ts';
import { LocalClock } from './clock.ts';
import { type FunctionHost, type FunctionSpec, type LocalFunction, ThreadedFunction } from './lambda.ts';

/**
 * The lowest layer of a local run: its clock, its AWS services, and what runs its functions. The project's own tests
 * put a quicker one in its place, and keep everything above it.
 */
export interface Platform {
  createClock(dataDir: string): LocalClock;
  startAws(dataDir: string, clock: LocalClock): Promise<LocalAws>;
  createFunction(spec: FunctionSpec, host: FunctionHost): LocalFunction;
}

/** Runs each deployed bundle in a thread, from which the real AWS SDK calls the local services. */
export const localPlatform: Platform = {
  createClock: (dataDir) => new LocalClock(dataDir),
  startAws,
  createFunction: (spec, host) => new ThreadedFunction(spec, host),
};
