// What every list, and every action that goes a page at a time, takes.

import * as z from 'zod/mini';
import { mustBe, omissible } from './request-fields.ts';

export const USUAL_PAGE = 50;
const LARGEST_PAGE = 100;
const BAD_LIMIT = `must be a whole number from 1 to ${LARGEST_PAGE}`;
const BAD_CURSOR = 'must be a next_cursor from an earlier page';

const fromCursor = (cursor: string): string => Buffer.from(cursor, 'base64url').toString();

export const toCursor = (position: string | null): string | null =>
  position && Buffer.from(position).toString('base64url');

/** Gives the position that the cursor holds, which must have this form. */
export const cursorOf = (form: RegExp) =>
  omissible(
    z.string(BAD_CURSOR).check(
      z.overwrite(fromCursor),
      z.refine((position) => form.test(position), BAD_CURSOR),
    ),
  );

export const pageLimit = omissible(
  z.pipe(z.transform(Number), z.int(BAD_LIMIT).check(z.gte(1, BAD_LIMIT), z.lte(LARGEST_PAGE, BAD_LIMIT))),
);

/** Strict, because a misspelt filter would otherwise quietly match everything. */
export const filters = <Shape extends z.core.$ZodShape>(shape: Shape) =>
  z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `has ${issue.keys.join(', ').slice(0, 100)}, but takes only ${Object.keys(shape).join(', ')}`
        : mustBe('a JSON object').error(issue),
  });
