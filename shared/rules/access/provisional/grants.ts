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
import type { Question } from '../level-status.ts';
import type { Snapshot } from '../snapshot.ts';
import { endOf } from './source.ts';
import type { ProvisionalGrant } from './state.ts';

type Terms = Pick<ProvisionalGrant, 'levels' | 'sentAt' | 'signed'>;

/** Where Apple has signed for the purchase, the header can neither prolong it nor make it something that it is not. */
function termsOf({ provisional: asked, signed, sentAt = 0 }: PurchaseRecord, { askedAt, settings }: Question): Terms[] {
  if (!signed) return asked ? [asked] : [];
  const { originalId, transaction } = signed;
  const level = productOf(settings, transaction.productId)?.accessLevel;
  const expiresAt = expiryOf(transaction, settings);
  if (level === null || transaction.revokedAt !== null || (expiresAt ?? Number.POSITIVE_INFINITY) <= askedAt) return [];
  const proof = { tokenKey: tokenKeyOf('app_store', originalId), transactionId: transaction.id, expiresAt };
  return [
    ...(level ? [{ levels: [level], sentAt, signed: proof }] : []),
    ...(asked ? [{ ...asked, levels: asked.levels.filter((each) => each !== level) }] : []),
  ];
}

/** Nothing, once the provider has judged the purchase or its time is over. */
export function grantsFor(record: PurchaseRecord, question: Question): ProvisionalGrant[] {
  const { id, kind, store, request, signed } = record;
  const environment = signed?.transaction.environment ?? (request && environmentIn(request));
  if (isSandbox({ environment }) && !question.settings.access.countSandbox) return [];
  return termsOf(record, question)
    .map((terms) => ({ id, kind, store, environment, ...terms }))
    .filter(
      ({ levels, sentAt }) => levels.length > 0 && !isDiscredited(record, sentAt) && !validatedAfter(record, sentAt),
    )
    .filter((grant) => question.askedAt < endOf(grant, {}, question));
}

/** Whether the snapshot has this very grant, or has Apple's word on its transaction, which then decides by itself. */
export function isNeedless(grant: ProvisionalGrant, { provisional, botsi }: Snapshot, settings: Settings): boolean {
  const { id, kind, sentAt, signed } = grant;
  const isSame = (each: ProvisionalGrant) =>
    each.id === id && each.kind === kind && each.sentAt === sentAt && !each.signed === !signed;
  const purchase = botsi?.purchases.find(({ tokenKey }) => tokenKey === signed?.tokenKey);
  const known =
    purchase && countingData(purchase, settings)?.transactions.some((each) => each.id === signed?.transactionId);
  return known === true || provisional?.grants.some(isSame) === true;
}
