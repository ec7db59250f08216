// Helpers for reading the fields of a provider's answer leniently. A field that cannot be read counts as absent, so
// that one odd value does not make the whole answer unusable.

import * as z from 'zod/mini';
import { parseInstant } from '../lib/time.ts';
import { maybe } from './request-fields.ts';

export const maybeText = maybe(z.string());
export const maybeFlag = maybe(z.boolean());

/** A date as epoch milliseconds, or null if the value is not a readable date. */
export const instantOf = (value: unknown): number | null =>
  typeof value === 'string' ? (parseInstant(value) ?? null) : null;

/** True for a date that is present but cannot be read. */
export const isGarbled = (value: unknown): boolean =>
  value !== undefined && value !== null && instantOf(value) === null;

/** Spells an environment as "Production" or "Sandbox", whatever case it came in. Any other text is kept as it is. */
export function environmentOf(text: string | undefined): string | null {
  const known = ['Production', 'Sandbox'].find((name) => name.toLowerCase() === text?.toLowerCase());
  return known ?? text ?? null;
}

export const isSandbox = ({ environment }: { environment: string | null }): boolean => environment === 'Sandbox';
