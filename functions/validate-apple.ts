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
  if (submission.signed) await applySignedRevocation(ports, submission.signed);
  return submission;
});
