import { hash } from 'node:crypto';

/** The number of hex digits in a short hash, which makes 80 bits. */
export const HASH_LENGTH = 20;

/**
 * Hashes a list of values into 20 hex digits. User keys, token keys and purchase ids are made with it, so its output
 * must never change, or stored items could no longer be found.
 */
export function shortHash(...parts: (string | number)[]): string {
  return hash('sha256', JSON.stringify(parts)).slice(0, HASH_LENGTH);
}
