// The time of an in-process gateway. While anything waits for the gateway, the clock jumps straight to the next timer.
// A provider that hangs for ten seconds therefore costs a test nothing, and a busy machine cannot cause a timeout.
// When nothing waits for the gateway, as while the CLI reads a file, the clock moves no faster than the real one.
import { syncBuiltinESMExports } from 'node:module';
import timers, { setImmediate as nextTurn } from 'node:timers/promises';
import { vi } from 'vitest';

const IDLE_STEP_MS = 5;

let waiting = 0;
let isJumping = false;

/** Nothing here does real input or output, so after one turn of the event loop all that is left waits for a timer. */
async function jumpWhileWaiting() {
  isJumping = true;
  for (await nextTurn(); waiting > 0 && vi.isFakeTimers(); await nextTurn()) vi.advanceTimersToNextTimer();
  isJumping = false;
}

/** Lets the clock jump until `work` has settled. */
export function lettingTimePass(work) {
  waiting++;
  if (!isJumping) void jumpWhileWaiting();
  return work.finally(() => waiting--);
}

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** The time that anything takes to cross the network. Without it, a whole request would happen in one millisecond. */
export const oneHop = () => sleep(1);

/**
 * Code that sleeps is waiting too, as the client is between two tries. A sleep passes `setTimeout` the `resolve` of a
 * promise, which is a built-in function without a name. Any other timer is a deadline, and nobody waits for those.
 */
function countingSleeps(setTimer) {
  return (callback, ms, ...rest) => {
    if (callback.name !== '' || !String(callback).includes('[native code]')) return setTimer(callback, ms, ...rest);
    const over = Promise.withResolvers();
    lettingTimePass(over.promise).then(() => callback());
    return setTimer(over.resolve, ms);
  };
}

/** Replaces `Date` and `setTimeout` in this whole process, until the returned function is called. */
export function startVirtualTime() {
  if (vi.isFakeTimers())
    throw new Error('Only one in-process gateway can run at a time. Put each in a `describe` of its own.');
  const idling = setInterval(() => waiting === 0 && vi.advanceTimersByTime(IDLE_STEP_MS), IDLE_STEP_MS);
  vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  const fakeSetTimeout = globalThis.setTimeout;
  globalThis.setTimeout = countingSleeps(fakeSetTimeout);
  const realSleep = timers.setTimeout;
  timers.setTimeout = sleep;
  // This makes that reach the modules that have already imported `node:timers/promises`.
  syncBuiltinESMExports();
  return async () => {
    while (waiting > 0) await nextTurn();
    clearInterval(idling);
    globalThis.setTimeout = fakeSetTimeout;
    vi.useRealTimers();
    timers.setTimeout = realSleep;
    syncBuiltinESMExports();
  };
}
