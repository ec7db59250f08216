// Parses keys as they arrive from Secrets Manager or in an `Authorization` header. People paste keys by hand, so the
// parsers forgive the usual slips.

import * as z from 'zod/mini';
import { tryParseJson } from '../lib/json.ts';
import type { Caller } from './operations.ts';
import type { ProviderName } from './stores.ts';

/** Returns a key without the white space, and the `Api-Key` or `Bearer` in front, that come along when it is copied. */
export function bareKey(text: string): string {
  return text.trim().replace(/^(?:api-key|bearer)(?:\s+|$)/i, '');
}

const pairsSchema = z.record(z.string(), z.string());

/**
 * Reads a provider's key from its secret, or throws. The key may be stored plain, after `Api-Key` or `Bearer`, in
 * quotes, or as the JSON object with one pair that the AWS console writes.
 */
export function parseProviderKey(secret: string): string {
  const parsed = tryParseJson(secret);
  let stored = typeof parsed === 'string' ? parsed : secret;
  if (secret.trimStart().startsWith('{')) {
    const [only, ...others] = Object.values(pairsSchema.safeParse(parsed).data ?? {});
    if (only === undefined || others.length > 0) throw new Error('a key stored as JSON must be exactly one pair');
    stored = only;
  }
  const key = bareKey(stored);
  if (key === '') throw new Error('the key is empty');
  if (!/^[\x21-\x7e]+$/.test(key)) throw new Error('the key contains spaces or characters that a header cannot carry');
  return key;
}

/**
 * Reads one of the gateway's own secrets, which is a JSON object of name to key. A name with an empty key is left out,
 * so that an empty key never gives access.
 */
export function parseNamedKeys(secret: string): Map<string, string> {
  const pairs = pairsSchema.safeParse(tryParseJson(secret));
  if (!pairs.success) throw new Error('the secret must be a JSON object of name to key');
  const entries = Object.entries(pairs.data).map(([name, key]) => [name, bareKey(key)] as const);
  return new Map(entries.filter(([, key]) => key !== ''));
}

/**
 * The secrets of a gateway: its own keys for each kind of caller, each provider's key, and the keys that sign its
 * webhooks.
 */
export type SecretName = Caller | ProviderName | 'signing';
