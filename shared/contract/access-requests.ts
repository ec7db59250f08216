// The schemas of the paths, queries and bodies of the gateway's own routes about users: access checks, temporary
// access, republishing events, and erasure.

import * as z from 'zod/mini';
import { cursorOf, filters } from './paging.ts';
import { dateTime, mustBe, name, omissible, oneOf, userId } from './request-fields.ts';

const MOST_USERS_CHECKED = 100;

export const userPath = z.object({ customer_user_id: userId });
export const accessPath = z.extend(userPath, { access_level_id: z.optional(name) });
export const levelPath = z.extend(userPath, { access_level_id: name });

export const accessChecksRequest = z.object(
  {
    customer_user_ids: z
      .array(userId, mustBe('an array of user ids'))
      .check(z.maxLength(MOST_USERS_CHECKED, `must hold at most ${MOST_USERS_CHECKED} ids`)),
    access_level_id: name,
  },
  mustBe('a JSON object'),
);

export const temporaryAccessRequest = z.object({ expires_at: dateTime }, mustBe('a JSON object'));

/**
 * The body of `POST /v1/events/republish`. Its cursor holds the key of the table item at which the last page ended, as
 * two lines of ASCII text.
 */
export const republishRequest = filters({
  customer_user_id: z.optional(userId),
  cursor: cursorOf(/^[ -~]{1,500}\n[ -~]{1,500}$/),
});

/**
 * The query of an erasure. `force` is the text "true" or "false", and not a boolean like other flags, because clients
 * that were generated from a released OpenAPI file pass it as text.
 */
export const eraseUserQuery = z.object({
  force: omissible(z.pipe(z.string().check(z.trim(), z.toLowerCase()), oneOf(['true', 'false']))),
});
