import type { Store } from '../../shared/contract/stores.ts';
import { BadRow } from './bad-row.ts';
import type { Fields } from './row.ts';

/** Adapty validates a Paddle transaction or subscription, and a Stripe subscription or payment intent. */
const TAKEN = { paddle: /^(txn|sub)_/, stripe: /^(sub|pi)_/ };

/** Ids that exports put near the token, and that the provider is sure to refuse. */
const MISTAKEN: Record<Store, { readonly pattern: RegExp; readonly wanted: string }> = {
  paddle: { pattern: /^(ctm|pri|pro|adj|inv|txnitm|pi|in|cus)_/, wanted: 'a Paddle txn_ or sub_ id' },
  stripe: { pattern: /^(in|il|ch|py|cus|si|cs|price|prod|txn|ctm)_/, wanted: 'a Stripe sub_ or pi_ id' },
  app_store: { pattern: /^GPA\.\d/, wanted: "Apple's transaction id" },
  play_store: { pattern: /^GPA\.\d/, wanted: "Google's purchase token, not the order id" },
};

function tokenCell(store: Store, fields: Fields): unknown {
  const { token, transaction_id, subscription_id, original_transaction_id, payment_intent_id } = fields;
  const firstTaken = (pattern: RegExp) =>
    [subscription_id, original_transaction_id, payment_intent_id, transaction_id].find(
      (id) => typeof id === 'string' && pattern.test(id),
    );

  switch (store) {
    case 'paddle':
      return fields.paddle_token ?? token ?? transaction_id ?? firstTaken(TAKEN.paddle);
    case 'stripe':
      // Exports often give an invoice or a charge as the transaction, and the subscription in another column.
      return fields.stripe_token ?? token ?? firstTaken(TAKEN.stripe);
    case 'app_store':
      return transaction_id ?? token;
    case 'play_store':
      return token;
  }
}

/** Picks the store's token from among a row's ids. Throws `BadRow` if the row has only the wrong kind of id. */
export function tokenIn(store: Store, fields: Fields): unknown {
  const token = tokenCell(store, fields);
  const nearest = token ?? fields.transaction_id;
  const { pattern, wanted } = MISTAKEN[store];
  if (typeof nearest === 'string' && pattern.test(nearest))
    throw new BadRow(`the token must be ${wanted}, and the row has ${nearest.slice(0, 60)}`);
  const isInferred = store === 'stripe' && !fields.stripe_token && !fields.token;
  if (isInferred && fields.invoice_id && String(token).startsWith('pi_'))
    throw new BadRow(
      "this payment is for an invoice, so give its subscription's sub_ id, or if it has none add --column invoice_id=",
    );
  return token;
}
