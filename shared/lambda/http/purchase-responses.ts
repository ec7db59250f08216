// What the routes about purchases share: finding the purchase that a path names, showing a purchase to a caller, and
// the headers and errors of their answers.

import { settings } from '../../aws/environment.ts';
import { createOwnershipStore } from '../../aws/table/purchases/ownership-store.ts';
import { createPurchaseRecords } from '../../aws/table/purchases/purchase-records.ts';
import { ApiError, unavailable } from '../../contract/api-error.ts';
import type { CallerKey } from '../../contract/identity.ts';
import type { Purchase } from '../../contract/purchase.ts';
import { PURCHASE_ID } from '../../contract/purchase-id.ts';
import { secondsUntil } from '../../lib/time.ts';
import { withExpectedAttempt } from '../../rules/purchases/parking.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { OWNERSHIP_ERROR } from '../../rules/purchases/state-machine.ts';
import { toPurchase } from '../../rules/purchases/to-purchase.ts';
import { operatorDetails } from '../../workflows/purchases/describe-for-operator.ts';
import { findPurchase } from '../../workflows/purchases/list-purchases.ts';
import type { ActionResult } from '../../workflows/purchases/operator-actions.ts';
import { storage } from '../wiring/storage.ts';
import type { ApiRequest } from './api-request.ts';

const records = createPurchaseRecords(storage);
const ownerships = createOwnershipStore(storage);

/** The error for a purchase whose token belongs to another user. */
export const notOwner = (): ApiError =>
  new ApiError(OWNERSHIP_ERROR.status, OWNERSHIP_ERROR.error_code, OWNERSHIP_ERROR.message);

/** The error for an action that needs the purchase's original request, which release 0.1.0 did not keep. */
export const noRequest = (): ApiError =>
  new ApiError(
    409,
    'wrong_status',
    'an earlier release validated this purchase and kept no request: send the purchase again',
  );

const notFound = (): ApiError => new ApiError(404, 'purchase_not_found', 'no purchase has this id');

/** A parked purchase has no next attempt of its own, so this gives it an estimated one to show to the caller. */
const withEstimatedAttempt = (record: PurchaseRecord): PurchaseRecord =>
  withExpectedAttempt(record, Date.now(), settings.retry);

/**
 * A purchase as the caller may see it. Operator and viewer keys are also shown the token's owner, and what operators
 * have done to the purchase.
 */
export async function showPurchase(record: PurchaseRecord, key: CallerKey): Promise<Purchase> {
  const purchase = toPurchase(withEstimatedAttempt(record));
  return key.kind === 'backend'
    ? purchase
    : { ...purchase, ...(await operatorDetails({ settings, records, ownerships }, record)) };
}

export const showPurchases = (found: readonly PurchaseRecord[], key: CallerKey): Promise<Purchase[]> =>
  Promise.all(found.map((record) => showPurchase(record, key)));

export function locationOf(request: ApiRequest, { id }: PurchaseRecord): Record<string, string> {
  return { Location: request.linkTo(`/v1/purchases/${id}`) };
}

/** The headers of a 202: where to read the purchase, and how many seconds are left until its next attempt. */
export function acceptedHeaders(request: ApiRequest, record: PurchaseRecord): Record<string, string> {
  const seconds = Math.max(1, secondsUntil(withEstimatedAttempt(record).nextAttemptAt ?? 0, Date.now()));
  return { ...locationOf(request, record), 'Retry-After': String(seconds) };
}

/** Returns the record as an operator's action left it, or throws the error that says why the action did nothing. */
export function recordAfterAction(result: ActionResult): PurchaseRecord {
  switch (result.outcome) {
    case 'done':
      return result.record;
    case 'wrong_status':
      throw new ApiError(409, 'wrong_status', `a ${result.record.status} purchase cannot be dismissed`);
    case 'no_request':
      throw noRequest();
    case 'another_users':
      throw notOwner();
    case 'not_transferable':
      throw new ApiError(
        409,
        'ownership_not_enforced',
        'for this store the provider decides who owns a token, so there is nothing to transfer: replay the purchase instead',
      );
    case 'in_flight':
      throw unavailable('purchase_in_flight', 'this purchase is being validated: try again');
    case 'gone':
      throw notFound();
  }
}

/** Loads the purchase whose id is in the request's path, or throws a 404. */
export async function purchaseInPath(request: ApiRequest): Promise<PurchaseRecord> {
  const id = request.pathParameters().id?.trim().toLowerCase() ?? '';
  const record = PURCHASE_ID.test(id) ? await findPurchase({ records }, id) : undefined;
  if (!record) throw notFound();
  return record;
}
