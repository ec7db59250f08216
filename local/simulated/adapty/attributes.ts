// These rules follow a recorded run against the real API, which differs from Adapty's reference in places.
// https://github.com/vfomenok/adapty-custom-attributes-tests
import * as z from 'zod';
import { htmlPage, Refusal } from '../provider-server.ts';
import { check, fieldError } from './errors.ts';
import type { Profile } from './profiles.ts';

const MOST_ATTRIBUTES = 30;
const INTEGER = Symbol('an integer literal');

const bodySchema = z.object({
  custom_attributes: z.array(z.object({ key: z.string(), value: z.unknown().optional() })).default([]),
});

/** Adapty refuses the value `30` and accepts `30.0`. They parse to the same number, so this looks at the source text. */
function attributesIn(text: string): z.infer<typeof bodySchema>['custom_attributes'] {
  const markIntegers = (key: string, value: unknown, context?: { source?: string }) =>
    key === 'value' && /^-?\d+$/.test(context?.source ?? '') ? INTEGER : value;
  return check(bodySchema, JSON.parse(text, markIntegers)).custom_attributes;
}

export function mergeAttributes(profile: Profile, text: string): void {
  const attributes = attributesIn(text);
  if (attributes.length > MOST_ATTRIBUTES) throw fieldError('max_items', 'custom_attributes', ['at most 30 items']);

  const merged = new Map(profile.custom_attributes.map(({ key, value }) => [key, value]));
  for (const [index, { key, value }] of attributes.entries()) {
    const refuse = (code: string, field: string, ...messages: string[]) =>
      fieldError(code, `custom_attributes.${index}.${field}`, messages);
    if (key.length > 30) throw refuse('max_length', 'key', 'at most 30 characters');
    if (!/^[\w.-]+$/.test(key)) throw refuse('regex', 'key', 'letters, digits, dashes, points and underscores only');
    if (value === undefined) throw new Refusal(htmlPage(500));
    if (value === null || value === '') {
      merged.delete(key);
      continue;
    }
    if (typeof value !== 'string' && typeof value !== 'number')
      throw refuse('base_error', 'value', 'value is not a valid float', 'str type expected');
    if (typeof value === 'string' && [...value].length > 50)
      throw refuse('value_error', 'value', 'at most 50 characters');
    // When the profile is full, Adapty drops a new key and still answers 200.
    if (merged.has(key) || merged.size < MOST_ATTRIBUTES) merged.set(key, value);
  }
  profile.custom_attributes = [...merged].map(([key, value]) => ({ key, value }));
}
