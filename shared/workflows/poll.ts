// Lets a workflow wait for another function that is working on the same item in the table, such as one that holds a
// purchase's lease. Functions cannot signal each other, so the waiting one keeps checking.

import type { Runtime } from '../ports/runtime.ts';

const MEAN_INTERVAL_MS = 100;

/** What a check returns while another function is still at work on the item. */
export const BUSY = Symbol('busy');

/**
 * Runs `check` at once, and then at short intervals until it returns something other than `BUSY`. Returns that result,
 * or `BUSY` if the deadline passes first. `isFirstTry` lets the first check use an item that was already read.
 */
export async function pollUntil<Result>(
  { now, random, sleep }: Runtime,
  deadline: number,
  check: (isFirstTry: boolean) => Promise<Result | typeof BUSY>,
): Promise<Result | typeof BUSY> {
  let result = await check(true);
  while (result === BUSY && now() < deadline) {
    // The interval is random, so that functions that wait for the same item do not all check together.
    await sleep(MEAN_INTERVAL_MS * (0.5 + random()));
    result = await check(false);
  }
  return result;
}
