import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { MONTH_MS } from '../store/purchase.ts';
import { adaptyDate, type Holding } from './profiles.ts';
import { type AdaptyData, copyToStore } from './store-purchases.ts';

export interface WebhookTarget {
  readonly url: string;
  readonly authorization: string;
}

const requestSchema = z.strictObject({ customer_user_id: z.string(), event_type: z.string() });

/** What each event has done to a user's subscriptions. Any other type changes nothing. */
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

/** Makes an event happen to a user, delivers it once, and says how the target answered. */
export async function sendWebhook(
  { profiles, store }: AdaptyData,
  input: unknown,
  { url, authorization }: WebhookTarget,
  now: number,
): Promise<{ status: number }> {
  const { customer_user_id, event_type } = requestSchema.parse(input);
  const profile = profiles.find(customer_user_id);
  if (!profile) throw new Error('The stand-in has no profile for this user');
  const purchases = [...profile.access_levels.filter((level) => level.store !== 'adapty'), ...profile.subscriptions];
  const { profile_id } = profile;
  const effect = effectOf(event_type, now);
  if (effect) {
    for (const purchase of purchases) Object.assign(purchase, effect);
    profiles.save(profile);
    for (const purchase of store.all())
      if (purchase.holders.includes(profile_id)) copyToStore(store, purchase, profile);
  }

  // A webhook's dates have no colon in the offset: https://adapty.io/docs/webhook-event-types-and-fields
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
