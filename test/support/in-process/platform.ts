// The lowest layer of an in-process gateway. Above it run the real handlers and storage code, and the local run's own
// API Gateway, queue pollers, schedule and simulated providers, all built from the synthesized template.
import { vi } from 'vitest';
import { LocalClock } from '../../../local/clock.ts';
import { InProcessAws } from './aws.ts';
import { InProcessFunction } from './function.ts';
import { startMemoryNetwork } from './network.ts';
import { startVirtualTime } from './virtual-time.ts';

/** It moves the time of the whole process, so the test, the functions and the simulated providers always agree. */
class VirtualClock extends LocalClock {
  jump(ms) {
    vi.setSystemTime(Date.now() + ms);
  }

  reset() {
    vi.setSystemTime(vi.getRealSystemTime());
  }
}

export const inProcessPlatform = {
  createClock: (dataDir) => new VirtualClock(dataDir),
  startAws: (dataDir, clock) => new InProcessAws(dataDir, clock).start(),
  createFunction: (spec, parts) => new InProcessFunction(spec, parts),
};

/** Gives this process virtual time and a network in memory, until the returned function is called. */
export function isolateProcess() {
  const [stopTime, stopNetwork] = [startVirtualTime(), startMemoryNetwork()];
  return () => stopTime().then(stopNetwork);
}
