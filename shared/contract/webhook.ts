// The keys that sign the gateway's webhooks, and the part of `GET /v1/status` that shows whether webhooks get through.

import * as z from 'zod/mini';
import { parseNamedKeys } from './key-formats.ts';

export const SIGNING_PREFIX = 'whsec_';
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/;

/**
 * Checks a signing key, and returns it as the Standard Webhooks specification writes it: `whsec_` and the Base64 of 24
 * to 64 bytes. The prefix is added if it is missing, because Secrets Manager cannot generate a key that has it.
 */
export function toSigningKey(text: string): string {
  const encoded = text.startsWith(SIGNING_PREFIX) ? text.slice(SIGNING_PREFIX.length) : text;
  const bytes = Math.floor((encoded.replace(/=/g, '').length * 3) / 4);
  if (!BASE64.test(encoded) || bytes < 24 || bytes > 64)
    throw new Error(`a signing key must be ${SIGNING_PREFIX} and the Base64 of 24 to 64 bytes`);
  return SIGNING_PREFIX + encoded;
}

/** Reads the signing secret, which is a JSON object of name to key. It must hold at least one key. */
export function parseSigningKeys(secret: string): Map<string, string> {
  const keys = [...parseNamedKeys(secret)];
  if (keys.length === 0) throw new Error('the secret holds no signing key');
  return new Map(keys.map(([name, key]) => [name, toSigningKey(key)]));
}

export const webhookStatusSchema = z.object({
  /** How the latest deliveries went. The state is `unused` until the first event. */
  state: z.enum(['unused', 'delivering', 'failing']),
  last_delivered_at: z.nullable(z.string()),
  /** Null unless the state is `failing`. */
  failing_since: z.nullable(z.string()),
  /** Null unless the state is `failing`. */
  last_error: z.nullable(z.string()),
  /** `waiting` and `dead_lettered` count queue messages. Both come from SQS, and can be a minute behind. */
  waiting: z.number(),
  dead_lettered: z.number(),
});

export type WebhookStatus = z.infer<typeof webhookStatusSchema>;
