// Reduces an error to what is safe to log. An error can carry a request, with its keys and tokens, in its properties or
// its stack, so only names, messages and positions in the code are kept. `log.ts` calls this for every logged error.

/** How many `cause` links are followed. The limit also ends a chain that loops. */
const MOST_CAUSES = 10;

/** The error, followed by its cause, that cause's cause, and so on. */
function chainOf(error: unknown, room = MOST_CAUSES): unknown[] {
  return error instanceof Error && error.cause && room > 0 ? [error, ...chainOf(error.cause, room - 1)] : [error];
}

function textOf(error: unknown): string {
  if (!(error instanceof Error)) return 'not an Error';
  // The message of a `SyntaxError` is dropped, because `JSON.parse` quotes its input there.
  return error instanceof SyntaxError ? error.name : `${error.name}: ${error.message}`;
}

/**
 * The positions in the function's bundled code that an error's stack names, such as `sweep@1a2b3c4d/index.cjs:12:345`.
 * The rest of the stack is dropped, because it begins with the message, and its function names can come from data.
 */
function framesOf(error: unknown, bundleId: string): string[] {
  if (!(error instanceof Error)) return [];
  const calls = error.stack?.replace(error.message, '') ?? '';
  return [...calls.matchAll(/^ +at .*\b(index\.cjs:\d+:\d+)\)?$/gm)].map(([, place]) => `${bundleId}/${place}`);
}

/**
 * The log fields for an error. `error` has the name and message of the error and of each of its causes. `stack` has
 * their positions in the bundle, deepest cause first, which the command `purchase-gateway trace` turns into source
 * lines. `bundleId` says which build of which function those positions belong to.
 */
export function describeError(error: unknown, bundleId: string): { error: string; stack: string[] } {
  const chain = chainOf(error);
  const stack = chain.toReversed().flatMap((each) => framesOf(each, bundleId));
  return { error: chain.map(textOf).join(' <- '), stack: [...new Set(stack)] };
}
