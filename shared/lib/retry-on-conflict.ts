/** What an attempt gives when its conditional write found that someone else had written first. */
export const CONFLICT = Symbol('conflict');

/** Some writer wins every round, so only a crowd of this size can make one run out of tries. */
const MOST_TRIES = 25;

/**
 * Repeats "read, decide, write unless it has changed" until the write goes through. A first try may start from what the
 * caller has read already. `what` names the item for the error.
 */
export async function retryOnConflict<Result>(
  what: string,
  attempt: (isFirstTry: boolean) => Promise<Result | typeof CONFLICT>,
): Promise<Result> {
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const result = await attempt(tries === 0);
    if (result !== CONFLICT) return result;
  }
  throw new Error(`${what} kept changing under ${MOST_TRIES} writes`);
}
