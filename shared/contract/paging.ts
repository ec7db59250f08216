// The cursor, page size and filters that are taken by every list, and by every action that works a page at a time.

import * as z from 'zod/mini';
import { mustBe, omissible } from './request-fields.ts';

/** The size of a page when the caller gives no `limit`. */
export const USUAL_PAGE = 50;
const LARGEST_PAGE = 100;
const BAD_LIMIT = `must be a whole number from 1 to ${LARGEST_PAGE}`;
const BAD_CURSOR = 'must be a next_cursor from an earlier page';

const fromCursor = (cursor: string): string => Buffer.from(cursor, 'base64url').toString();

/** Encodes the position at which a page ended as the caller's `next_cursor`. Both are null after the last page. */
export const toCursor = (position: string | null): string | null =>
  position && Buffer.from(position).toString('base64url');

/** The schema of an optional cursor. It decodes the cursor to its position, which must match `form`. */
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

/**
 * The schema of an object of filters. It refuses unknown fields, because a misspelt filter would otherwise be ignored,
 * and the request would match everything.
 */
export const filters = <Shape extends z.core.$ZodShape>(shape: Shape) =>
  z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `has ${issue.keys.join(', ').slice(0, 100)}, but takes only ${Object.keys(shape).join(', ')}`
        : mustBe('a JSON object').error(issue),
  });
