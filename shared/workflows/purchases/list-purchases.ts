// Reads purchases for the API and for operators' actions: one by its id, or a filtered list, page by page and newest
// first.
//
// Lists are paged by position, which is a string that joins a record's `openedAt` and its id, and sorts by time. The
// index of purchases is divided into groups, each of which holds the records of one kind (validation or revalidation)
// in one status.

import { USUAL_PAGE } from '../../contract/paging.ts';
import { STATUSES } from '../../contract/purchase.ts';
import { type ListQuery, matchesFilter } from '../../contract/purchase-filters.ts';
import { userKeyOf } from '../../contract/purchase-id.ts';
import type { Ports } from '../../ports/ports.ts';
import type { RecordGroup } from '../../ports/purchases.ts';
import { idAt, listPosition } from '../../rules/purchases/list-position.ts';
import { currentRecord, type PurchaseRecord, RECORD_KINDS } from '../../rules/purchases/purchase-record.ts';
import { toPurchase } from '../../rules/purchases/to-purchase.ts';
import { buyerKeysOf } from '../access/botsi/link-profile.ts';

export interface PageRequest {
  readonly limit: number;
  /** The position of the last purchase on the page before. */
  readonly after?: string | undefined;
}

/** One page, newest first. `next` is the cursor for the following page, which even a short or empty page can have. */
export interface Page {
  readonly records: PurchaseRecord[];
  readonly next: string | null;
}

/** The least number of records that are read at a time for a filter that the index cannot apply. */
const FILTERED_BATCH_SIZE = 100;
/** One request reads no more than this many batches, however few of their records match. */
const MOST_BATCHES = 5;

const ALL_GROUPS = RECORD_KINDS.flatMap((kind) => STATUSES.map((status): RecordGroup => ({ kind, status })));

const isIn = (groups: readonly RecordGroup[], record: PurchaseRecord): boolean =>
  groups.some(({ kind, status }) => record.kind === kind && record.status === status);

/**
 * The groups that can match the query's `status` and `revalidation`. The API shows a purchase that has a revalidation
 * record as `validated`, and that record's own status as `revalidation`.
 */
function groupsFor(filter: ListQuery): RecordGroup[] {
  return ALL_GROUPS.filter(({ kind, status }) => {
    const shown =
      kind === 'validation' ? { status, revalidation: null } : { status: 'validated', revalidation: status };
    return (
      (!filter.status || filter.status === shown.status) &&
      (!filter.revalidation || filter.revalidation === shown.revalidation)
    );
  });
}

/** Picks the newest `limit` positions, and gives a cursor if there are more. */
function cutPage(positions: string[], limit: number): { onPage: string[]; next: string | null } {
  const newestFirst = [...new Set(positions)].sort().reverse();
  const onPage = newestFirst.slice(0, limit);
  return { onPage, next: newestFirst.length > limit ? (onPage.at(-1) ?? null) : null };
}

/** Reads both of a purchase's records, and returns the one that says how it stands now. */
export async function findPurchase(
  { records }: Pick<Ports, 'records'>,
  id: string,
): Promise<PurchaseRecord | undefined> {
  return currentRecord(await Promise.all(RECORD_KINDS.map((kind) => records.get({ id, kind }))));
}

/** One page of a user's purchases, including those that were submitted under only their Botsi profile's id. */
async function pageOfUser(
  ports: Pick<Ports, 'records' | 'snapshots'>,
  userKey: string,
  groups: readonly RecordGroup[],
  { limit, after }: PageRequest,
): Promise<Page> {
  const keys = buyerKeysOf(userKey, await ports.snapshots.get(userKey));
  const all = (await Promise.all(keys.map((key) => ports.records.ofUser(key)))).flat();
  const matching = all.filter((record) => isIn(groups, record) && (!after || listPosition(record) < after));
  const { onPage, next } = cutPage(matching.map(listPosition), limit);
  return { records: onPage.flatMap((place) => matching.filter(({ id }) => id === idAt(place))), next };
}

/**
 * One page of all users' purchases in the given groups. The index can lag, and also holds validation records that a
 * revalidation has superseded, so each hit is kept only if the purchase's current record confirms it.
 */
export async function pageOfGroups(
  ports: Pick<Ports, 'records' | 'purchaseIndex'>,
  groups: readonly RecordGroup[],
  { limit, after }: PageRequest,
): Promise<Page> {
  const { onPage, next } = cutPage(await ports.purchaseIndex.newest(groups, limit + 1, after), limit);
  const confirmed = await Promise.all(
    onPage.map(async (place) => {
      const record = await findPurchase(ports, idAt(place));
      return record && listPosition(record) === place && isIn(groups, record) ? [record] : [];
    }),
  );
  return { records: confirmed.flat(), next };
}

/**
 * Lists the purchases that match a query. The index can filter only by status, so the other filters are applied to the
 * records after they are read. Several batches are read if need be, so that a rare filter seldom gives an empty page.
 */
export async function listPurchases(
  ports: Pick<Ports, 'records' | 'purchaseIndex' | 'snapshots'>,
  query: ListQuery,
): Promise<Page> {
  const { customer_user_id: userId, limit = USUAL_PAGE, store, error_code, updated_since, delayed } = query;
  const groups = groupsFor(query);
  const hasUnindexedFilter = store || error_code || updated_since || delayed !== undefined;
  const batchSize = hasUnindexedFilter ? Math.max(limit, FILTERED_BATCH_SIZE) : limit;
  const records: PurchaseRecord[] = [];
  let next = query.cursor ?? null;
  for (let batches = 0; batches < MOST_BATCHES && records.length < limit && (batches === 0 || next); batches++) {
    const request = { limit: batchSize, after: next ?? undefined };
    const page = await (userId
      ? pageOfUser(ports, userKeyOf(userId), groups, request)
      : pageOfGroups(ports, groups, request));
    records.push(...page.records.filter((record) => matchesFilter(toPurchase(record), query)));
    next = page.next;
  }
  // If more records matched than fit on the page, the next page must begin after the last one that is returned.
  const last = records.length > limit ? records[limit - 1] : undefined;
  return { records: records.slice(0, limit), next: last ? listPosition(last) : next };
}
