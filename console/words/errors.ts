import { GatewayError } from '../../client/client.ts';
import { asSentence } from '../../client/words.ts';

const byCode = new Map<string | null, string>([
  ['unreachable', 'The gateway did not answer. Check your connection, and try again.'],
  ['unauthorized', 'The gateway does not know this key. Check that you copied all of it, or ask for a new one.'],
  [
    'route_not_found',
    'This gateway cannot do that, probably because the provider that it needs is switched off. Ask whoever runs it.',
  ],
]);

/** Why a request failed, for the person who made it. */
export function explain(error: unknown): string {
  const known = error instanceof GatewayError && byCode.get(error.code);
  return known || asSentence(error instanceof Error ? error.message : String(error));
}
