// Reads Google Play's notifications, as Google's Pub/Sub pushes them: JSON in Base64, inside `message.data`. They are
// not signed, so nothing in them is believed. Only the token is read, as a reason to recheck that purchase.
// https://developer.android.com/google/play/billing/rtdn-reference

import * as z from 'zod/mini';
import { parseInput } from '../../contract/parse-input.ts';
import { maybe, mustBe, token } from '../../contract/request-fields.ts';
import { tryParseJson } from '../../lib/json.ts';

const pushSchema = z.object(
  { message: z.object({ data: maybe(z.string()) }, "must be Pub/Sub's message: turn payload unwrapping off") },
  mustBe('a JSON object'),
);

/**
 * A notification has one part that is named for its kind, such as `subscriptionNotification`. Google often adds kinds,
 * so any part that has a `purchaseToken` counts.
 */
const notificationSchema = z.record(z.string(), maybe(z.object({ purchaseToken: token })));

/** The token that a push is about. Undefined if it names none, as a test notification does. */
export function tokenInPush(json: unknown): string | undefined {
  const { data = '' } = parseInput(pushSchema, json).message;
  const parts = notificationSchema.safeParse(tryParseJson(Buffer.from(data, 'base64').toString())).data ?? {};
  return Object.values(parts).find(Boolean)?.purchaseToken;
}
