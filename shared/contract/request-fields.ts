import * as z from 'zod/mini';
import { isNumberLiteral } from '../lib/json.ts';
import { parseInstant } from '../lib/time.ts';

/** Words a type error so that it reads after the field's name. */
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

/** An id sent as a JSON number becomes its digits. `2.0E+15` has lost some, so it stays a number and is refused. */
function digitsOf(value: unknown): unknown {
  const literal = isNumberLiteral(value) ? value.rawJSON : typeof value === 'number' ? String(value) : '';
  return /^\d+$/.test(literal) ? literal : value;
}

const identifier = (maxLength: number) =>
  z.pipe(z.transform(digitsOf), text(maxLength, 'a string, or a whole number written out in digits'));

export const name = text(256);
export const userId = identifier(256);
export const token = identifier(4096);

const isBlank = (value: unknown): boolean => value === null || (typeof value === 'string' && value.trim() === '');

/** Serializers write a missing value as null or "", which both mean "not given". */
export const omissible = <Schema extends z.ZodMiniType>(schema: Schema) =>
  z.optional(
    z.pipe(
      z.transform((value: unknown) => (isBlank(value) ? undefined : value)),
      z.optional(schema),
    ),
  );

/** A provider's field that may be absent, null or of a type we have not seen. `z.catch` would add 9 KB to each bundle. */
export const maybe = <Schema extends z.ZodMiniType>(schema: Schema) =>
  z.optional(z.transform((value: unknown): z.output<Schema> | undefined => schema.safeParse(value).data));

export const oneOf = <const Values extends readonly string[]>(values: Values) =>
  z.enum(values, mustBe(`one of ${values.join(', ')}`));

const SPELLINGS_OF_FLAGS: Record<string, boolean> = { true: true, 1: true, false: false, 0: false };

/** In a query it is text, and some languages write `True` or `1`. */
export const flag = z.pipe(
  z.transform((value: unknown) => SPELLINGS_OF_FLAGS[String(value).trim().toLowerCase()] ?? value),
  z.boolean(mustBe('true or false')),
);

export const dateTime = z
  .string(mustBe('a date such as 2027-01-31T12:00:00Z'))
  .check(z.refine((value) => parseInstant(value) !== undefined, 'must be a date such as 2027-01-31T12:00:00Z'));

/** A JSON object whose listed fields are checked, and whose other fields are kept: providers add fields. */
export const openObject = <Shape extends z.core.$ZodShape>(shape: Shape) =>
  z.looseObject(shape, mustBe('a JSON object'));
