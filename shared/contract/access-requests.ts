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

/** A cursor holds the key of an item in the table. */
export const republishRequest = filters({
  customer_user_id: z.optional(userId),
  cursor: cursorOf(/^[ -~]{1,500}\n[ -~]{1,500}$/),
});

/** `force` is text, unlike other flags, because clients made from a released OpenAPI file pass it so. */
export const eraseUserQuery = z.object({
  force: omissible(z.pipe(z.string().check(z.trim(), z.toLowerCase()), oneOf(['true', 'false']))),
});
