// What the gateway takes from one of Google Play's notifications. `shared/providers/play-store/` reads them.

/**
 * What has happened to the token.
 *
 * - `payment`: the customer has paid, as for a purchase, a renewal or a recovered payment.
 * - `refund`: a one-time purchase has been refunded in full.
 * - `revocation`: a subscription has been revoked, or one of its payments voided.
 * - `other`: anything else, such as a cancellation or a partial refund.
 */
export type GoogleNotificationKind = 'payment' | 'refund' | 'revocation' | 'other';

export interface GoogleNotification {
  /** Identifies the notification. It stays the same when Pub/Sub pushes the notification again. */
  readonly id: string;
  readonly token: string;
  readonly kind: GoogleNotificationKind;
  /** When it happened, in epoch milliseconds. */
  readonly occurredAt: number;
}
