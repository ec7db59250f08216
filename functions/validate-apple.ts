// Serves `POST /api/v1/web-api/purchases/apple-store/validate`, to which a backend submits an App Store purchase. The
// shared handler records the purchase and has Botsi validate it. If Botsi gives no verdict, the caller gets a 202 and
// the retry worker takes over.
//
// This file adds one step before that. With the setting `appStore`, it verifies the body's `signedTransaction`. One
// that cannot be used leaves a warning on the purchase, which goes on without it.

import { validateHandler } from '../shared/lambda/validate-handler.ts';
import { appleReader } from '../shared/lambda/wiring/app-store.ts';
import { withSignedTransaction } from '../shared/providers/app-store/signed-submission.ts';
import { applySignedRevocation } from '../shared/workflows/access/store-notifications.ts';

export const handler = validateHandler('app_store', async (ports, unsigned, json) => {
  const reader = appleReader();
  const submission = reader ? withSignedTransaction(unsigned, json, reader) : unsigned;
  for (const { message } of submission.warnings ?? []) {
    ports.log.warn('A signed transaction was ignored', { purchase_id: submission.id, reason: message });
    ports.measure({ SignedTransactionsIgnored: 1 });
  }
  // If Apple has signed a revocation, such as a refund, it is applied at once. It cannot wait for the validation,
  // because Botsi may refuse a revoked purchase.
  if (submission.signed) await applySignedRevocation(ports, submission.signed);
  return submission;
});
