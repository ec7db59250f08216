import { GatewayError } from '../../client/client.ts';
import { asSentence } from './names.ts';

const byCode = new Map<string | null, string>([
  ['unreachable', 'The gateway did not answer. Check your connection, and try again.'],
  ['unauthorized', 'The gateway does not know this key.'],
  ['route_not_found', 'This gateway cannot do that. The provider that it needs may be disabled.'],
]);

/** Why a request failed, for the person who made it. */
export function explain(error: unknown): string {
  const known = error instanceof GatewayError && byCode.get(error.code);
  return known || asSentence(error instanceof Error ? error.message : String(error));
}
