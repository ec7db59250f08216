// The things that can happen to a purchase at a simulated store, such as a renewal or a refund, and what each does to
// the purchase. A test posts one to `/_local/<provider>/store`, and store.ts applies it. These store events have
// nothing to do with the events that the gateway publishes. docs/testing.md has a table of them.
import * as z from 'zod';
import { MONTH_MS, type Purchase, renewed } from './purchase.ts';

const CENTURY_SECONDS = 100 * 365 * 86_400;

const id = z.string().trim().min(1);
/** Sets when the period, or the grace period, ends. It is counted from now, and may be negative. */
const expiry = { expires_in_seconds: z.number().min(-CENTURY_SECONDS).max(CENTURY_SECONDS).optional() };
const payment = { ...expiry, transaction_id: id.optional() };
/** Names the store that is to notify the gateway of this and every later change. `false` stops the notifications. */
const notifying = { notify_gateway: z.literal(['app_store', 'play_store', false]).optional() };
/** The fields of a change to an existing purchase. `reachesProvider` explains `notify_provider`. */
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

/** The expiry that the event sets, in epoch milliseconds, or undefined if it sets none. */
export function expiryIn(event: StoreEvent, now: number): number | undefined {
  const seconds = 'expires_in_seconds' in event ? event.expires_in_seconds : undefined;
  return seconds === undefined ? undefined : now + Math.round(seconds * 1000);
}

/**
 * Whether the provider hears of the event at once. The event's `notify_provider` decides, if it is given. By default
 * the provider hears of everything but a resubscription or an upgrade, which it learns of at the next validation.
 */
export function reachesProvider(event: StoreEvent): boolean {
  const requested = 'notify_provider' in event ? event.notify_provider : undefined;
  return requested ?? (event.event !== 'resubscribe' && event.event !== 'upgrade');
}

let lastTransactionNumber = 0;

/** Makes a transaction id that is like Apple's: sixteen digits that rise with time. */
function newTransactionId(now: number): string {
  lastTransactionNumber = Math.max(now * 10, lastTransactionNumber + 1);
  return `20${lastTransactionNumber}`;
}

/** Gives an existing purchase as it is after the event. Throws if a real store would not allow the event. */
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
    // `notify` changes nothing. It only gives the provider a chance to hear of changes that it has missed.
    case 'notify':
      return purchase;
  }
}
