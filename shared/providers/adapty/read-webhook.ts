// Reads the notifications that Adapty posts to `/v1/webhooks/adapty`.

import * as z from 'zod/mini';
import type { AdaptyUser } from '../../contract/adapty-user.ts';
import { maybe, userId } from '../../contract/request-fields.ts';

const userSchema = z.object({
  customer_user_id: maybe(userId),
  profile_id: maybe(z.string().check(z.regex(/^[\w-]{1,64}$/))),
});

/**
 * A notification, of which only the users are read. Notifications arrive in any order and their types can be renamed,
 * so the gateway takes one only as a reason to read those users' profiles again. A body that cannot be read counts as
 * naming nobody. `adapty_check` is present when Adapty is only verifying the URL.
 * https://adapty.io/docs/webhook-event-types-and-fields
 */
export const webhookSchema = z.catch(
  z.extend(userSchema, {
    adapty_check: z.optional(z.unknown()),
    profiles_sharing_access_level: maybe(z.array(maybe(userSchema))),
  }),
  {},
);

/** The users whom a notification is about, each once: its own user, and those who share the access level. */
export function usersIn(event: z.infer<typeof webhookSchema>): AdaptyUser[] {
  const users = [event, ...(event.profiles_sharing_access_level ?? [])].map((user) => ({
    customerUserId: user?.customer_user_id,
    profileId: user?.profile_id,
  }));
  return [...new Map(users.map((user) => [user.customerUserId ?? user.profileId, user])).values()];
}
