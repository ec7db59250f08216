import type { Store } from '../../shared/contract/stores.ts';
import { type Column, squash } from './columns.ts';

/**
 * What other products' exports call the import's columns. A dot reaches into a JSON cell.
 *
 * Stripe's "Customer ID" and Paddle's "customer_id" are left out on purpose. They are the store's id for the payer, and
 * access given to one would never reach the user.
 */
export const EXPORTED_NAMES: Partial<Record<Column, string[]>> = {
  customer_user_id: [
    // RevenueCat: https://www.revenuecat.com/docs/integrations/scheduled-data-exports
    'rc_original_app_user_id',
    'rc_last_seen_app_user_id_alias',
    'app_user_id',
    // Stripe and Paddle know the user only from what the checkout attached to the purchase.
    ...['customer_user_id', 'user_id'].flatMap((key) => [`${key} (metadata)`, `metadata.${key}`, `custom_data.${key}`]),
  ],
  transaction_id: ['store_transaction_id'],
  original_transaction_id: ['original_store_transaction_id', 'store_original_transaction_id'],
  status: ['transaction_status'],
  refunded_at: ['refund_date', 'refunded_date', 'revocation_date'],
  product_id: ['vendor_product_id', 'product_identifier', 'store_product_id'],
};

/** What is true of one product's export alone. */
export interface KnownExport {
  /** The store of every row. */
  readonly store?: Store;
  /** Names that are too general to trust in any other file. */
  readonly names?: Partial<Record<Column, string[]>>;
  /** Columns that have the name of one of the import's, and another meaning. */
  readonly misleading?: Column[];
}

const ADAPTY: KnownExport = {
  names: { status: ['event_type'] },
  // These are Adapty's own ids. The import's columns of the same names hold Botsi's.
  misleading: ['profile_id', 'placement_id', 'paywall_id'],
};
const STRIPE: KnownExport = {
  store: 'stripe',
  names: {
    transaction_id: ['id'],
    subscription_id: ['subscription'],
    invoice_id: ['invoice'],
    refunded_at: ['refunded'],
  },
};
const PADDLE: KnownExport = { store: 'paddle', names: { transaction_id: ['id'] } };

/** Tells an export by column names that only its maker uses. */
export function recogniseExport(header: string[]): KnownExport {
  const names = header.map(squash);
  const has = (...wanted: string[]) => wanted.some((name) => names.includes(squash(name)));

  if (has('vendor_product_id', 'profile_event_id')) return ADAPTY;
  // https://adapty.io/docs/s3-exports
  if (['profile_id', 'event_type', 'event_datetime'].every((name) => has(name))) return ADAPTY;
  if (has('id') && (has('livemode') || header.some((name) => /\(metadata\)|^created( date)? \(utc\)/i.test(name))))
    return STRIPE;
  if (has('custom_data') && has('customer_id', 'transaction_status', 'subscription_status')) return PADDLE;
  return {};
}
