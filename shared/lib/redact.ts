// Removes keys and tokens from text that the gateway is about to store or pass on, such as a provider's error that
// quotes the request.

import { isJsonObject } from './json.ts';

/** A secret with fewer characters than this may well occur in ordinary text by chance. */
const SHORTEST_DISTINCTIVE_SECRET = 8;

/** The regular expression that matches one spelling of a secret. */
function patternFor(secret: string): string {
  const escaped = secret.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  // A short secret matches only as a whole word. Otherwise a token such as "1" would ruin every word that contains it.
  return secret.length < SHORTEST_DISTINCTIVE_SECRET ? `(?<!\\w)${escaped}(?!\\w)` : escaped;
}

/**
 * Copies a JSON value, and replaces each of the secrets with `[redacted]` wherever it occurs: as it is, JSON-escaped or
 * URL-encoded, and in either case. Field names are redacted too, unless they are too short to hold a distinctive
 * secret.
 */
export function redact<Value>(value: Value, secrets: readonly string[]): Value {
  if (secrets.length === 0) return value;
  const spellings = secrets.flatMap((secret) => [
    secret,
    encodeURIComponent(secret),
    JSON.stringify(secret).slice(1, -1),
  ]);
  // The longest spellings come first, so that a secret that begins with another one is replaced as a whole.
  const pattern = new RegExp(
    [...new Set(spellings)]
      .sort((a, b) => b.length - a.length)
      .map(patternFor)
      .join('|'),
    'gi',
  );
  const blank = (text: string): string => text.replace(pattern, '[redacted]');

  const copy = (node: unknown): unknown => {
    if (typeof node === 'string') return blank(node);
    if (Array.isArray(node)) return node.map(copy);
    if (!isJsonObject(node)) return node;
    return Object.fromEntries(
      Object.entries(node).map(([key, child]) => [
        key.length < SHORTEST_DISTINCTIVE_SECRET ? key : blank(key),
        copy(child),
      ]),
    );
  };
  return copy(value) as Value;
}
