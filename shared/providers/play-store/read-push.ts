// Google Play's notifications, as Pub/Sub pushes them. They are not signed, so only the token is read.
// https://developer.android.com/google/play/billing/rtdn-reference

import * as z from 'zod/mini';
import { parseInput } from '../../contract/parse-input.ts';
import { maybe, mustBe, token } from '../../contract/request-fields.ts';
import { tryParseJson } from '../../lib/json.ts';

const pushSchema = z.object(
  { message: z.object({ data: maybe(z.string()) }, "must be Pub/Sub's message: turn payload unwrapping off") },
  mustBe('a JSON object'),
);

/** Google adds kinds of notification often, so any part that names a token counts. */
const notificationSchema = z.record(z.string(), maybe(z.object({ purchaseToken: token })));

/** Undefined for a test, or any other push that names no token. */
export function tokenInPush(json: unknown): string | undefined {
  const { data = '' } = parseInput(pushSchema, json).message;
  const parts = notificationSchema.safeParse(tryParseJson(Buffer.from(data, 'base64').toString())).data ?? {};
  return Object.values(parts).find(Boolean)?.purchaseToken;
}
