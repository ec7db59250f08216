// Which provisional access a purchase's record calls for.

import { isSandbox } from '../../../contract/lenient-fields.ts';
import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import type { Settings } from '../../../contract/settings.ts';
import { environmentIn } from '../../../contract/submission.ts';
import { isDiscredited, validatedAfter } from '../../purchases/provisional-request.ts';
import type { PurchaseRecord } from '../../purchases/purchase-record.ts';
import { countingData } from '../app-store/proof.ts';
import { expiryOf } from '../app-store/state.ts';
import { productOf } from '../botsi/payment.ts';
import type { AccessQuery } from '../level-status.ts';
import type { Snapshot } from '../snapshot.ts';
import { limitOf } from './source.ts';
import type { ProvisionalGrant } from './state.ts';

type Terms = Pick<ProvisionalGrant, 'levels' | 'submittedAt' | 'signed'>;

/** Where Apple has signed for the purchase, the header can neither prolong it nor make it something that it is not. */
function termsOf(
  { provisional: requested, signed, submittedAt = 0 }: PurchaseRecord,
  { now, settings }: AccessQuery,
): Terms[] {
  if (!signed) return requested ? [requested] : [];
  const { originalId, transaction } = signed;
  const level = productOf(settings, transaction.productId)?.accessLevel;
  const expiresAt = expiryOf(transaction, settings);
  if (level === null || transaction.revokedAt !== null || (expiresAt ?? Number.POSITIVE_INFINITY) <= now) return [];
  const proof = { tokenKey: tokenKeyOf('app_store', originalId), transactionId: transaction.id, expiresAt };
  return [
    ...(level ? [{ levels: [level], submittedAt, signed: proof }] : []),
    ...(requested ? [{ ...requested, levels: requested.levels.filter((each) => each !== level) }] : []),
  ];
}

/** Nothing, once the provider has judged the purchase or its time is over. */
export function grantsFor(record: PurchaseRecord, query: AccessQuery): ProvisionalGrant[] {
  const { id, kind, store, request, signed } = record;
  const environment = signed?.transaction.environment ?? (request && environmentIn(request));
  if (isSandbox({ environment }) && !query.settings.access.countSandbox) return [];
  return termsOf(record, query)
    .map((terms) => ({ id, kind, store, environment, ...terms }))
    .filter(
      ({ levels, submittedAt }) =>
        levels.length > 0 && !isDiscredited(record, submittedAt) && !validatedAfter(record, submittedAt),
    )
    .filter((grant) => query.now < limitOf(grant, query.settings));
}

/** Whether the snapshot has this very grant, or has Apple's word on its transaction, which then decides by itself. */
export function isNeedless(grant: ProvisionalGrant, { provisional, botsi }: Snapshot, settings: Settings): boolean {
  const { id, kind, submittedAt, signed } = grant;
  const isSame = (each: ProvisionalGrant) =>
    each.id === id && each.kind === kind && each.submittedAt === submittedAt && !each.signed === !signed;
  const purchase = botsi?.purchases.find(({ tokenKey }) => tokenKey === signed?.tokenKey);
  const known =
    purchase && countingData(purchase, settings)?.transactions.some((each) => each.id === signed?.transactionId);
  return known === true || provisional?.grants.some(isSame) === true;
}
