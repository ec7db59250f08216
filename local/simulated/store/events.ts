import * as z from 'zod';
import { kindOf } from './products.ts';
import { MONTH_MS, type Purchase, renewed } from './purchase.ts';

const CENTURY_SECONDS = 100 * 365 * 86_400;

const id = z.string().trim().min(1);
const expiry = { expires_in_seconds: z.number().min(-CENTURY_SECONDS).max(CENTURY_SECONDS).optional() };
const payment = { ...expiry, transaction_id: id.optional() };
const notifying = { notify_gateway: z.literal(['app_store', 'play_store', false]).optional() };
const change = { token: id, ...notifying, notify_provider: z.boolean().optional() };

export const storeEventSchema = z.discriminatedUnion('event', [
  z.strictObject({
    event: z.enum(['buy', 'start_trial']),
    token: id,
    product_id: id.optional(),
    ...expiry,
    ...notifying,
  }),
  z.strictObject({ event: z.enum(['renew', 'resubscribe']), ...change, ...payment }),
  z.strictObject({ event: z.literal('upgrade'), ...change, ...payment, product_id: id }),
  z.strictObject({ event: z.enum(['cancel', 'grace_period']), ...change, ...expiry }),
  z.strictObject({ event: z.enum(['lapse', 'account_hold', 'refund']), ...change }),
  z.strictObject({ event: z.literal('notify'), token: id, ...notifying }),
]);

export type StoreEvent = z.infer<typeof storeEventSchema>;

export function expiryIn(event: StoreEvent, now: number): number | undefined {
  const seconds = 'expires_in_seconds' in event ? event.expires_in_seconds : undefined;
  return seconds === undefined ? undefined : now + Math.round(seconds * 1000);
}

/** Unless the event says otherwise, a provider learns of a resubscription or an upgrade only from a validation. */
export function reachesProvider(event: StoreEvent): boolean {
  const asked = 'notify_provider' in event ? event.notify_provider : undefined;
  return asked ?? (event.event !== 'resubscribe' && event.event !== 'upgrade');
}

let lastTransactionNumber = 0;

/** Sixteen digits that rise with time, like Apple's. */
function newTransactionId(now: number): string {
  lastTransactionNumber = Math.max(now * 10, lastTransactionNumber + 1);
  return `20${lastTransactionNumber}`;
}

export function purchaseAfter(event: StoreEvent, purchase: Purchase, now: number): Purchase {
  const expiresAt = expiryIn(event, now);
  const ended = { ...purchase, expiresAt: Math.min(purchase.expiresAt ?? now, now), graceEndsAt: null };
  const cancelledAt = purchase.cancelledAt ?? now;
  if (purchase.kind !== 'subscription' && !['buy', 'start_trial', 'refund', 'notify'].includes(event.event))
    throw new Error(`${event.event} needs a subscription, and this is a ${purchase.kind} purchase`);

  switch (event.event) {
    case 'buy':
    case 'start_trial':
      throw new Error('The store has already sold this token. Use renew or resubscribe');
    case 'renew':
    case 'resubscribe':
      return renewed(purchase, event.transaction_id ?? newTransactionId(now), now, expiresAt);
    case 'upgrade':
      if (kindOf(event.product_id, false) !== 'subscription')
        throw new Error(`An upgrade needs a subscription, and ${event.product_id} is not one`);
      return {
        ...renewed(purchase, event.transaction_id ?? newTransactionId(now), now, expiresAt),
        productId: event.product_id,
      };
    case 'cancel':
      return { ...purchase, cancelledAt, ...(expiresAt !== undefined && { expiresAt, graceEndsAt: null }) };
    case 'grace_period':
    case 'account_hold': {
      if (purchase.cancelledAt !== null) throw new Error('A cancelled subscription has no payment that could fail');
      const graceEndsAt = event.event === 'grace_period' ? (expiresAt ?? now + MONTH_MS) : null;
      return { ...ended, paymentFailedAt: purchase.paymentFailedAt ?? now, graceEndsAt };
    }
    case 'lapse':
      return { ...ended, cancelledAt };
    case 'refund':
      return { ...ended, cancelledAt, refundedAt: purchase.refundedAt ?? now };
    case 'notify':
      return purchase;
  }
}
