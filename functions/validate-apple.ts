import { log } from '../shared/aws/log.ts';
import { measure } from '../shared/aws/measure.ts';
import { validateHandler } from '../shared/lambda/validate-handler.ts';
import { appleReader } from '../shared/lambda/wiring/app-store.ts';
import { withSignedTransaction } from '../shared/providers/app-store/signed-send.ts';

export const handler = validateHandler('app_store', (unsigned, json) => {
  const reader = appleReader();
  const sent = reader ? withSignedTransaction(unsigned, json, reader) : unsigned;
  for (const { message } of sent.warnings ?? []) {
    log.warn('A signed transaction was ignored', { purchase_id: sent.id, reason: message });
    measure({ SignedTransactionsIgnored: 1 });
  }
  return sent;
});
