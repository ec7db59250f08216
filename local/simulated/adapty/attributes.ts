// How the simulated Adapty sets a profile's custom attributes, when server.ts creates or updates a profile. The rules
// follow a recorded run against the real API, which differs from Adapty's reference in places:
// https://github.com/vfomenok/adapty-custom-attributes-tests
import * as z from 'zod';
import { htmlPage, Refusal } from '../provider-server.ts';
import { check, fieldError } from './errors.ts';
import type { Profile } from './profiles.ts';

/** Adapty's limit on the attributes in one request, and also on those of one profile. */
const MOST_ATTRIBUTES = 30;
const INTEGER = Symbol('an integer literal');

const bodySchema = z.object({
  custom_attributes: z.array(z.object({ key: z.string(), value: z.unknown().optional() })).default([]),
});

/**
 * Reads the attributes from a request's body. Adapty refuses the value `30` and accepts `30.0`. Both parse to the same
 * number, so a value that is written as an integer is replaced with `INTEGER`, which `mergeAttributes` refuses.
 */
function attributesIn(text: string): z.infer<typeof bodySchema>['custom_attributes'] {
  const replaceIntegers = (key: string, value: unknown, context?: { source?: string }) =>
    key === 'value' && /^-?\d+$/.test(context?.source ?? '') ? INTEGER : value;
  return check(bodySchema, JSON.parse(text, replaceIntegers)).custom_attributes;
}

/**
 * Merges the attributes in a request's body into the profile, or throws Adapty's error. A null or empty value deletes
 * its attribute.
 */
export function mergeAttributes(profile: Profile, text: string): void {
  const attributes = attributesIn(text);
  if (attributes.length > MOST_ATTRIBUTES) throw fieldError('max_items', 'custom_attributes', ['at most 30 items']);

  const merged = new Map(profile.custom_attributes.map(({ key, value }) => [key, value]));
  for (const [index, { key, value }] of attributes.entries()) {
    const refuse = (code: string, field: string, ...messages: string[]) =>
      fieldError(code, `custom_attributes.${index}.${field}`, messages);
    if (key.length > 30) throw refuse('max_length', 'key', 'at most 30 characters');
    if (!/^[\w.-]+$/.test(key)) throw refuse('regex', 'key', 'letters, digits, dashes, points and underscores only');
    // Adapty answers an attribute that has no `value` with a server error.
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
