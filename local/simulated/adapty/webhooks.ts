// Has the simulated Adapty post a notification, which Adapty calls a webhook, to the gateway. It does so only when a
// test or a user of the local run requests one, with `POST /_local/adapty/webhooks`.
import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { MONTH_MS } from '../store/purchase.ts';
import { adaptyDate, type Holding } from './profiles.ts';
import { type AdaptyData, copyToStore } from './store-purchases.ts';

/** Where to post the notification, and the `Authorization` header to send with it. */
export interface WebhookTarget {
  readonly url: string;
  readonly authorization: string;
}

const requestSchema = z.strictObject({ customer_user_id: z.string(), event_type: z.string() });

/** The fields that an event of this type changes in a user's subscriptions. Undefined if it changes none. */
function effectOf(eventType: string, time: number): Partial<Holding> | undefined {
  const now = adaptyDate(time);
  const noGrace = { is_in_grace_period: false, graceEndsAt: null };
  switch (eventType) {
    case 'subscription_renewed':
      return {
        ...noGrace,
        expires_at: adaptyDate(time + MONTH_MS),
        billing_issue_detected_at: null,
        renewal_cancelled_at: null,
        cancellation_reason: null,
      };
    case 'subscription_renewal_cancelled':
      return { renewal_cancelled_at: now };
    case 'subscription_expired':
      return { ...noGrace, expires_at: now, cancellation_reason: 'voluntarily_cancelled' };
    case 'subscription_refunded':
      return { ...noGrace, expires_at: now, cancellation_reason: 'refund' };
    default:
      return undefined;
  }
}

/**
 * Applies one of Adapty's events to the user's profile, so that the gateway finds the change when it refreshes. Then
 * posts the notification once, with no retry, and gives the status of the answer.
 */
export async function sendWebhook(
  { profiles, store }: AdaptyData,
  input: unknown,
  { url, authorization }: WebhookTarget,
  now: number,
): Promise<{ status: number }> {
  const { customer_user_id, event_type } = requestSchema.parse(input);
  const profile = profiles.find(customer_user_id);
  if (!profile) throw new Error('The simulated provider has no profile for this user');
  // The event changes all of the user's subscriptions and paid levels. A granted level has the store `adapty`.
  const purchases = [...profile.access_levels.filter((level) => level.store !== 'adapty'), ...profile.subscriptions];
  const { profile_id } = profile;
  const effect = effectOf(event_type, now);
  if (effect) {
    for (const purchase of purchases) Object.assign(purchase, effect);
    profiles.save(profile);
    for (const purchase of store.all())
      if (purchase.holders.includes(profile_id)) copyToStore(store, purchase, profile);
  }

  // Unlike the API's dates, a notification's dates have no colon in the offset:
  // https://adapty.io/docs/webhook-event-types-and-fields
  const event_datetime = adaptyDate(now).replace('+00:00', '+0000');
  const event_properties = { profile_event_id: randomUUID(), profile_id, event_datetime, store: purchases[0]?.store };
  const { status } = await fetch(url, {
    method: 'POST',
    headers: { Authorization: authorization, 'Content-Type': 'application/json' },
    body: JSON.stringify({
      profile_id,
      customer_user_id,
      event_type,
      event_datetime,
      event_properties,
      event_api_version: 1,
    }),
    signal: AbortSignal.timeout(10_000),
  });
  return { status };
}
