const MOST_CAUSES = 10;

function chainOf(error: unknown, room = MOST_CAUSES): unknown[] {
  return error instanceof Error && error.cause && room > 0 ? [error, ...chainOf(error.cause, room - 1)] : [error];
}

function textOf(error: unknown): string {
  if (!(error instanceof Error)) return 'not an Error';
  // JSON.parse quotes its input.
  return error instanceof SyntaxError ? error.name : `${error.name}: ${error.message}`;
}

/** Only places in the bundle are kept. A stack begins with the message, and its function names can come from data. */
function framesOf(error: unknown, bundleId: string): string[] {
  if (!(error instanceof Error)) return [];
  const calls = error.stack?.replace(error.message, '') ?? '';
  return [...calls.matchAll(/^ +at .*\b(index\.cjs:\d+:\d+)\)?$/gm)].map(([, place]) => `${bundleId}/${place}`);
}

/**
 * What may be logged of an error, since its other properties may hold the request. `error` goes down the chain of
 * causes, and `stack` begins with the deepest one's frames. `purchase-gateway trace` turns them into source lines.
 */
export function describeError(error: unknown, bundleId: string): { error: string; stack: string[] } {
  const chain = chainOf(error);
  const stack = chain.toReversed().flatMap((each) => framesOf(each, bundleId));
  return { error: chain.map(textOf).join(' <- '), stack: [...new Set(stack)] };
}
