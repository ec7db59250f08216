import type { Runtime } from '../ports/runtime.ts';

const MEAN_PAUSE_MS = 100;

/** What an attempt gives while another function is still at work on the same item. */
export const BUSY = Symbol('busy');

/** Tries at once, and then after short pauses. Still `BUSY` if the deadline passes first. */
export async function pollUntil<Result>(
  { now, random, sleep }: Runtime,
  deadline: number,
  attempt: (isFirstTry: boolean) => Promise<Result | typeof BUSY>,
): Promise<Result | typeof BUSY> {
  let result = await attempt(true);
  while (result === BUSY && now() < deadline) {
    // Uneven, so that those who wait for the same item do not all try together.
    await sleep(MEAN_PAUSE_MS * (0.5 + random()));
    result = await attempt(false);
  }
  return result;
}
