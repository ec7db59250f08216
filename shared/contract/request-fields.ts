// The building blocks of the schemas that check requests. Each error message is worded to follow the field's name, as
// in "paddle_token must not be empty".

import * as z from 'zod/mini';
import { isNumberLiteral } from '../lib/json.ts';
import { parseInstant } from '../lib/time.ts';

/** The error option of a schema: "is required" for a missing value, and "must be <what>" for a wrong one. */
export const mustBe = (what: string) => ({
  error: ({ input }: { input?: unknown }) =>
    input === undefined || input === null ? 'is required' : `must be ${what}`,
});

const text = (maxLength: number, what = 'a string') =>
  z.string(mustBe(what)).check(
    z.trim(),
    z.minLength(1, 'must not be empty'),
    z.maxLength(maxLength, `must be at most ${maxLength} characters`),
    z.refine((value) => !/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/u.test(value), 'must not contain control characters'),
  );

/**
 * Turns an id that was sent as a whole JSON number into a string of its digits. The body parser keeps long numbers as
 * literals, so none is rounded. A number such as `2.0E+15` has already lost digits, so it is left a number, and is then
 * refused.
 */
function digitsOf(value: unknown): unknown {
  const literal = isNumberLiteral(value) ? value.rawJSON : typeof value === 'number' ? String(value) : '';
  return /^\d+$/.test(literal) ? literal : value;
}

const identifier = (maxLength: number) =>
  z.pipe(z.transform(digitsOf), text(maxLength, 'a string, or a whole number written out in digits'));

/** A short text that is not empty, such as the id of a level or a product. */
export const name = text(256);
export const userId = identifier(256);
export const token = identifier(4096);

const isBlank = (value: unknown): boolean => value === null || (typeof value === 'string' && value.trim() === '');

/**
 * Makes a field optional, and treats null and blank text as "not given", because serializers write a missing value that
 * way.
 */
export const omissible = <Schema extends z.ZodMiniType>(schema: Schema) =>
  z.optional(
    z.pipe(
      z.transform((value: unknown) => (isBlank(value) ? undefined : value)),
      z.optional(schema),
    ),
  );

/**
 * Reads a field of a provider's message leniently: a value that is absent, null or does not fit the schema becomes
 * undefined. Zod's `z.catch` would do this too, but would add 9 KB to each bundle.
 */
export const maybe = <Schema extends z.ZodMiniType>(schema: Schema) =>
  z.optional(z.transform((value: unknown): z.output<Schema> | undefined => schema.safeParse(value).data));

export const oneOf = <const Values extends readonly string[]>(values: Values) =>
  z.enum(values, mustBe(`one of ${values.join(', ')}`));

const SPELLINGS_OF_FLAGS: Record<string, boolean> = { true: true, 1: true, false: false, 0: false };

/**
 * A boolean that may also be written as text, as it is in a query or a header. `True` and `1` count too, because some
 * languages write them.
 */
export const flag = z.pipe(
  z.transform((value: unknown) => SPELLINGS_OF_FLAGS[String(value).trim().toLowerCase()] ?? value),
  z.boolean(mustBe('true or false')),
);

export const dateTime = z
  .string(mustBe('a date such as 2027-01-31T12:00:00Z'))
  .check(z.refine((value) => parseInstant(value) !== undefined, 'must be a date such as 2027-01-31T12:00:00Z'));

/**
 * A JSON object whose named fields are checked. Its other fields are kept, because providers add fields that a caller
 * may want to send.
 */
export const openObject = <Shape extends z.core.$ZodShape>(shape: Shape) =>
  z.looseObject(shape, mustBe('a JSON object'));
