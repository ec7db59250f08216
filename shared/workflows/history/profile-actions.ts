// The relayed calls to Adapty that go in a user's history.

import * as z from 'zod/mini';
import { instantOf, maybeFlag, maybeText } from '../../contract/lenient-fields.ts';
import type { OperationName } from '../../contract/operations.ts';
import { maybe, token } from '../../contract/request-fields.ts';
import { toIso } from '../../lib/time.ts';
import type { ProfileCall } from '../../ports/providers.ts';
import { type ActionDetails, type HistoryPorts, recordAction } from './record.ts';

const ACTIONS: Partial<Record<OperationName, ActionDetails['type']>> = {
  'grant-access': 'granted',
  'grant-v1-access': 'granted',
  'revoke-access': 'revoked',
  'revoke-v1-access': 'revoked',
  'set-transaction': 'transaction_set',
};

const bodySchema = z.object({
  access_level_id: maybeText,
  expires_at: maybeText,
  revoke_at: maybeText,
  is_lifetime: maybeFlag,
  store: maybeText,
  store_product_id: maybeText,
  store_transaction_id: maybe(token),
  store_original_transaction_id: maybe(token),
});

/** Null is for life, and undefined is for a call that names no end. */
function endIn(operation: OperationName, body: z.infer<typeof bodySchema>): string | null | undefined {
  const end = instantOf(body.expires_at ?? body.revoke_at);
  if (operation === 'grant-access' ? end === null : body.is_lifetime) return null;
  return end === null ? undefined : toIso(end);
}

/** `isConfirmed` is false when Adapty's answer was lost. */
export async function recordProfileAction(
  ports: HistoryPorts,
  userKey: string,
  { operation, body: sent, forwarded, by }: ProfileCall,
  { calledAt, isConfirmed }: { calledAt: number; isConfirmed: boolean },
): Promise<void> {
  const type = ACTIONS[operation];
  if (!type || !by) return;
  const body = bodySchema.parse(sent);
  const levelInPath = forwarded?.pathValues.level;
  const details = {
    type,
    access_level_id: levelInPath ? decodeURIComponent(levelInPath) : body.access_level_id,
    expires_at: endIn(operation, body),
    ...(type === 'transaction_set' && { store: body.store, product_id: body.store_product_id }),
    ...(!isConfirmed && { unconfirmed: true }),
  };
  const tokens = [body.store_transaction_id ?? [], body.store_original_transaction_id ?? []].flat();
  await recordAction(ports, userKey, details, { by, at: calledAt, tokens });
}
