// Reads Google Play's notifications, as Google's Pub/Sub pushes them: JSON in Base64, inside `message.data`. Google
// does not sign them, and only the key in the route's URL shows where one comes from. So no notification gives access
// by itself: it is a reason to ask Botsi. The one fact that is believed is the refund of a one-time purchase.
// https://developer.android.com/google/play/billing/rtdn-reference

import * as z from 'zod/mini';
import { parseInput } from '../../contract/parse-input.ts';
import type { GoogleNotification, GoogleNotificationKind } from '../../contract/play-store.ts';
import { maybe, mustBe, token } from '../../contract/request-fields.ts';
import { tryParseJson } from '../../lib/json.ts';
import { shortHash } from '../../lib/short-hash.ts';

const pushSchema = z.object(
  {
    message: z.object(
      { data: maybe(z.string()), messageId: maybe(z.string()) },
      "must be Pub/Sub's message: turn payload unwrapping off",
    ),
  },
  mustBe('a JSON object'),
);

/** Google writes some numbers as text, such as `eventTimeMillis`. */
const number = maybe(z.pipe(z.union([z.number(), z.string()]), z.coerce.number()));

/**
 * A notification has one part that is named for its kind, such as `subscriptionNotification`. Google often adds kinds,
 * so any part that has a `purchaseToken` counts.
 */
const partSchema = z.object({
  purchaseToken: token,
  notificationType: number,
  productType: number,
  refundType: number,
});
const partsSchema = z.record(z.string(), maybe(partSchema));
const timeSchema = z.object({ eventTimeMillis: number });
const testSchema = z.object({ testNotification: z.object({}) });

/** What a push holds. */
export type Push =
  | { readonly outcome: 'notification'; readonly notification: GoogleNotification }
  /** The Play Console has sent a test, which names no token. */
  | { readonly outcome: 'test' }
  /** It is neither a test nor about a token, so the subscription may be to a topic that is not Google Play's. */
  | { readonly outcome: 'unknown' };

/** The `notificationType` of a subscription that has been recovered, renewed or purchased. */
const SUBSCRIPTION_PAYMENTS = [1, 2, 4];
const SUBSCRIPTION_REVOKED = 12;
const ONE_TIME_PURCHASED = 1;
const ONE_TIME_PRODUCT = 2;
const FULL_REFUND = 1;

function kindOf(name: string, part: z.output<typeof partSchema>): GoogleNotificationKind {
  // Google added `refundType` together with partial refunds, so a notification without it is about a full one.
  const { notificationType = 0, productType, refundType = FULL_REFUND } = part;
  switch (name) {
    case 'oneTimeProductNotification':
      return notificationType === ONE_TIME_PURCHASED ? 'payment' : 'other';
    case 'subscriptionNotification':
      if (notificationType === SUBSCRIPTION_REVOKED) return 'revocation';
      return SUBSCRIPTION_PAYMENTS.includes(notificationType) ? 'payment' : 'other';
    case 'voidedPurchaseNotification':
      if (refundType !== FULL_REFUND) return 'other';
      return productType === ONE_TIME_PRODUCT ? 'refund' : 'revocation';
    default:
      return 'other';
  }
}

/** Reads the body of a push. It throws a 400 unless the body is a Pub/Sub message. */
export function readPush(json: unknown, now: number): Push {
  const { data = '', messageId = '' } = parseInput(pushSchema, json).message;
  const notification = tryParseJson(Buffer.from(data, 'base64').toString());
  const [name, part] = Object.entries(partsSchema.safeParse(notification).data ?? {}).find(([, each]) => each) ?? [];
  if (!name || !part) return { outcome: testSchema.safeParse(notification).success ? 'test' : 'unknown' };

  const statedTime = timeSchema.parse(notification).eventTimeMillis ?? 0;
  return {
    outcome: 'notification',
    notification: {
      id: shortHash('notification', messageId, data),
      token: part.purchaseToken,
      kind: kindOf(name, part),
      occurredAt: statedTime > 0 ? Math.min(statedTime, now) : now,
    },
  };
}
