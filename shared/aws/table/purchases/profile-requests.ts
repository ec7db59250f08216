// Stores a user's failed request to create a Botsi profile, as one item in their partition. `ProfileRequests` says what
// each method promises.
//
// A request that has been sent is not simply deleted. Its body is removed, and the rest of the item stays for a short
// while. Another validation that got a 404 just before then learns from it that the profile may exist by now.

import * as z from 'zod/mini';
import { DAY, MINUTE } from '../../../lib/time.ts';
import type { ProfileRequests } from '../../../ports/purchases.ts';
import { all, areUnchanged, compare, exists, isAbsentOr } from '../conditions.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl, userPartition } from '../layout.ts';
import type { StorageContext } from '../storage.ts';
import type { Key } from '../table.ts';

const KEPT_MS = 30 * DAY;
/** How long the item outlasts its body. Only a validation that was already under way needs it. */
const TRACE_KEPT_MS = 5 * MINUTE;

const itemSchema = z.object({
  formatVersion: z.literal(FORMAT),
  body: z.optional(z.string()),
  requestedAt: z.number(),
  sendEndsAt: z.optional(z.number()),
});

const keyOf = (userKey: string): Key => ({ pk: userPartition(userKey), sk: 'botsi-profile-request' });

export const createProfileRequests = ({ table, now }: StorageContext): ProfileRequests => ({
  async get(userKey) {
    const item = await table.get(keyOf(userKey));
    return item && itemSchema.parse(item);
  },

  async keep(userKey, body, requestedAt) {
    await table.update(keyOf(userKey), {
      set: { formatVersion: FORMAT, body, requestedAt, [TTL_ATTRIBUTE]: toTtl(requestedAt + KEPT_MS) },
      condition: isAbsentOr('requestedAt', '<=', requestedAt),
    });
  },

  async beginSend(userKey, { requestedAt, sendEndsAt }, endsAt) {
    const { outcome } = await table.update(keyOf(userKey), {
      set: { sendEndsAt: endsAt },
      condition: all(exists('body'), areUnchanged({ requestedAt, sendEndsAt })),
    });
    return outcome === 'updated';
  },

  async endSend(userKey) {
    await table.update(keyOf(userKey), { set: { sendEndsAt: now() }, condition: exists('body') });
  },

  async discard(userKey, requestedAt) {
    await table.update(keyOf(userKey), {
      set: { sendEndsAt: now(), [TTL_ATTRIBUTE]: toTtl(now() + TRACE_KEPT_MS) },
      remove: ['body'],
      condition: all(exists('body'), requestedAt === undefined ? undefined : compare('requestedAt', '=', requestedAt)),
    });
  },

  erase: (userKey) => table.delete(keyOf(userKey)),
});
