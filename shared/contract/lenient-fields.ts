// Fields of a provider's answer. One that cannot be read counts as absent, and spoils none of the others.
import * as z from 'zod/mini';
import { parseInstant } from '../lib/time.ts';
import { maybe } from './request-fields.ts';

export const maybeText = maybe(z.string());
export const maybeFlag = maybe(z.boolean());

export const instantOf = (value: unknown): number | null =>
  typeof value === 'string' ? (parseInstant(value) ?? null) : null;

/** True for a date that is there and cannot be read. */
export const isGarbled = (value: unknown): boolean =>
  value !== undefined && value !== null && instantOf(value) === null;

export function environmentOf(text: string | undefined): string | null {
  const known = ['Production', 'Sandbox'].find((name) => name.toLowerCase() === text?.toLowerCase());
  return known ?? text ?? null;
}

export const isSandbox = ({ environment }: { environment: string | null }): boolean => environment === 'Sandbox';
