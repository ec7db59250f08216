/** What the callback of `retryOnConflict` returns if its conditional write failed because someone else wrote first. */
export const CONFLICT = Symbol('conflict');

/**
 * Each conflict means that another writer has succeeded, so a caller runs out of tries only if 25 other writes of the
 * same item get in ahead of it.
 */
const MOST_TRIES = 25;

/**
 * Repeats "read an item, decide, and write unless the item has changed" until the write goes through, and returns the
 * result. `attempt` does those steps once. When `isFirstTry` is true, it may skip the read and use what the caller has
 * read already. `what` names the item in the error that is thrown when the tries run out.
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
