// Adds an entry to a user's history when a relayed call to Adapty grants a level, revokes one or sets a transaction, so
// that support can see who did it and why. `relay-profile-call.ts` calls `recordProfileAction` after each call that may
// have worked. The details are taken from the caller's request, in the format of Adapty's v2 API or its older v1.

import * as z from 'zod/mini';
import { instantOf, maybeFlag, maybeText } from '../../contract/lenient-fields.ts';
import type { OperationName } from '../../contract/operations.ts';
import { maybe, token } from '../../contract/request-fields.ts';
import { toIso } from '../../lib/time.ts';
import type { ProfileCall } from '../../ports/providers.ts';
import { type ActionDetails, type HistoryPorts, recordAction } from './record.ts';

/** The type of history entry for each operation. Any other operation is not recorded. */
const ACTIONS: Partial<Record<OperationName, ActionDetails['type']>> = {
  'grant-access': 'granted',
  'grant-v1-access': 'granted',
  'revoke-access': 'revoked',
  'revoke-v1-access': 'revoked',
  'set-transaction': 'transaction_set',
};

/** The fields that an entry uses, from the bodies of all those operations. Each body has only some of them. */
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

/** When the level ends according to the request: an ISO date, null for life, or undefined if it names no end. */
function expiryIn(operation: OperationName, body: z.infer<typeof bodySchema>): string | null | undefined {
  const end = instantOf(body.expires_at ?? body.revoke_at);
  // A v2 grant is for life if it has no expiry. A v1 grant says so with `is_lifetime`.
  const isForLife = operation === 'grant-access' ? end === null : body.is_lifetime;
  if (isForLife) return null;
  return end === null ? undefined : toIso(end);
}

/**
 * Records the call in the user's history, if it is one of the `ACTIONS` and its caller (`by`) is known. Pass
 * `isConfirmed: false` if Adapty's answer was lost. The entry then says that the action may or may not have worked.
 */
export async function recordProfileAction(
  ports: HistoryPorts,
  userKey: string,
  { operation, body: requestBody, forwarded, by }: ProfileCall,
  { calledAt, isConfirmed }: { calledAt: number; isConfirmed: boolean },
): Promise<void> {
  const type = ACTIONS[operation];
  if (!type || !by) return;
  const body = bodySchema.parse(requestBody);
  // The v1 API names the level in the path, and v2 in the body.
  const levelInPath = forwarded?.pathValues.level;
  const details = {
    type,
    access_level_id: levelInPath ? decodeURIComponent(levelInPath) : body.access_level_id,
    expires_at: expiryIn(operation, body),
    ...(type === 'transaction_set' && { store: body.store, product_id: body.store_product_id }),
    ...(!isConfirmed && { unconfirmed: true }),
  };
  // The tokens are not stored. They are passed so that they can be blanked out of the reason that the caller gave.
  const tokens = [body.store_transaction_id ?? [], body.store_original_transaction_id ?? []].flat();
  await recordAction(ports, userKey, details, { by, at: calledAt, tokens });
}
