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

/** Newest first. A page can be short and still have a next one. */
export interface Page {
  readonly records: PurchaseRecord[];
  readonly next: string | null;
}

const FILTERED_STEP = 100;
const MOST_STEPS = 5;

const ALL_GROUPS = RECORD_KINDS.flatMap((kind) => STATUSES.map((status): RecordGroup => ({ kind, status })));

const isIn = (groups: readonly RecordGroup[], record: PurchaseRecord): boolean =>
  groups.some(({ kind, status }) => record.kind === kind && record.status === status);

/** To callers, a purchase with a revalidation is `validated` whatever the status of that revalidation. */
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

function cutPage(positions: string[], limit: number): { onPage: string[]; next: string | null } {
  const newestFirst = [...new Set(positions)].sort().reverse();
  const onPage = newestFirst.slice(0, limit);
  return { onPage, next: newestFirst.length > limit ? (onPage.at(-1) ?? null) : null };
}

/** The current record of a purchase. */
export async function findPurchase(
  { records }: Pick<Ports, 'records'>,
  id: string,
): Promise<PurchaseRecord | undefined> {
  return currentRecord(await Promise.all(RECORD_KINDS.map((kind) => records.get({ id, kind }))));
}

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

/** Reads on past purchases that do not match, up to a limit, so that a rare filter seldom gives an empty page. */
export async function listPurchases(
  ports: Pick<Ports, 'records' | 'purchaseIndex' | 'snapshots'>,
  query: ListQuery,
): Promise<Page> {
  const { customer_user_id: userId, limit = USUAL_PAGE, store, error_code, updated_since, delayed } = query;
  const groups = groupsFor(query);
  const step = store || error_code || updated_since || delayed !== undefined ? Math.max(limit, FILTERED_STEP) : limit;
  const records: PurchaseRecord[] = [];
  let next = query.cursor ?? null;
  for (let steps = 0; steps < MOST_STEPS && records.length < limit && (steps === 0 || next); steps++) {
    const request = { limit: step, after: next ?? undefined };
    const page = await (userId
      ? pageOfUser(ports, userKeyOf(userId), groups, request)
      : pageOfGroups(ports, groups, request));
    records.push(...page.records.filter((record) => matchesFilter(toPurchase(record), query)));
    next = page.next;
  }
  const last = records.length > limit ? records[limit - 1] : undefined;
  return { records: records.slice(0, limit), next: last ? listPosition(last) : next };
}
