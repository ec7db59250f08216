// Lets support, and the stores' notifications, find purchases by their token without knowing the user. Records are
// stored by user, so each purchase also gets a small index item under its token's key. This file writes those items and
// searches them.

import { tokenKeyOf } from '../../contract/purchase-id.ts';
import { STORES } from '../../contract/stores.ts';
import { allFinished } from '../../lib/all-finished.ts';
import type { Ports, Uses } from '../../ports/ports.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { longestRecordLifeMs } from '../../rules/purchases/retry-schedule.ts';
import { tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import { findPurchase } from './list-purchases.ts';

/** The most items that are read for each store. A token that was passed around can have any number of purchases. */
const MOST_FOUND = 100;

/**
 * Indexes a purchase under its tokens for as long as its record can live: through all its retries and the retention
 * time after them, or for ever if it is dead-lettered.
 */
export async function indexByToken(ports: Uses<'ownerships'>, record: PurchaseRecord): Promise<void> {
  const until = record.status === 'dead_lettered' ? undefined : ports.now() + longestRecordLifeMs(ports.settings);
  await allFinished(...tokenKeysOf(record).map((tokenKey) => ports.ownerships.addSubmission(tokenKey, record, until)));
}

/** Like `indexByToken`, but only logs a failure, because the purchase can be validated without the index. */
export const keepFindableByToken: typeof indexByToken = (ports, record) =>
  indexByToken(ports, record).catch((error) =>
    ports.log.error('The purchase could not be listed under its token', error, { purchase_id: record.id }),
  );

/** The most items that are read under one token. An Apple subscription has one for each renewal that was submitted. */
const MOST_READ = 500;

/** The ids of the purchases that were submitted with a token, or for Apple under it as their original transaction. */
export async function purchaseIdsUnder({ ownerships }: Uses<'ownerships'>, tokenKey: string): Promise<string[]> {
  return [...new Set(await ownerships.submissions(tokenKey, MOST_READ))];
}

/** Finds the purchases that were submitted with a token, for any store and any user, newest first. */
export async function searchByToken(
  ports: Pick<Ports, 'records' | 'ownerships'>,
  token: string,
): Promise<PurchaseRecord[]> {
  const ids = await Promise.all(
    STORES.map((store) => ports.ownerships.submissions(tokenKeyOf(store, token), MOST_FOUND)),
  );
  const found = await Promise.all([...new Set(ids.flat())].map((id) => findPurchase(ports, id)));
  return found.filter((record) => record !== undefined).sort((a, b) => b.openedAt - a.openedAt);
}
