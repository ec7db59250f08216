import { tokenKeyOf } from '../../contract/purchase-id.ts';
import { STORES } from '../../contract/stores.ts';
import { DAY } from '../../lib/time.ts';
import type { Ports, Uses } from '../../ports/ports.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { longestRetryingMs } from '../../rules/purchases/retry-schedule.ts';
import { tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import { findPurchase } from './list-purchases.ts';

/** A token that was passed around can have been sent for any number of users. */
const MOST_FOUND = 100;

/** Lists a purchase under its tokens for as long as its record can live. It never throws, since only the search needs this. */
export async function keepFindableByToken(ports: Uses<'ownerships'>, record: PurchaseRecord): Promise<void> {
  const { retry, retentionDays } = ports.settings;
  const until =
    record.status === 'dead_lettered' ? undefined : ports.now() + longestRetryingMs(retry) + retentionDays * DAY;
  await Promise.all(
    tokenKeysOf(record).map((tokenKey) => ports.ownerships.addSubmission(tokenKey, record, until)),
  ).catch((error) =>
    ports.log.error('The purchase could not be listed under its token', error, { purchase_id: record.id }),
  );
}

/** The purchases that were sent with a token, for any store and user, newest first. */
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
