// The API has no totals by age or by error, so the overview works them out from the purchases themselves.

import type { ListQuery, Purchase, PurchaseGatewayClient } from '../../client/client.ts';
import { latestSubmission, wasDismissed } from '../../client/words.ts';
import { type AttemptError, isAnothersToken, type Store } from './purchase.ts';
import { DAY, gatewayClock } from './time.ts';

export const SAMPLE_SIZE = 500;
export const REJECTED_DAYS = 7;

const OPEN_STATUSES = ['pending', 'dead_lettered', 'rejected'] as const;
type OpenStatus = (typeof OPEN_STATUSES)[number];

export interface Sample {
  readonly purchases: Purchase[];
  /** Whether there are older ones than these. */
  readonly isPartial: boolean;
}

export interface FailureGroup {
  readonly key: string;
  readonly store: Store;
  readonly error: AttemptError;
  readonly purchases: Purchase[];
}

const isOldRejection = (purchase: Purchase): boolean =>
  latestSubmission(purchase).status === 'rejected' &&
  Date.parse(purchase.updated_at) < gatewayClock.now() - REJECTED_DAYS * DAY;

/** The purchases, newest first, a page at a time. It ends at the first page that has only old rejections. */
async function* pagesOf(client: PurchaseGatewayClient, query: ListQuery): AsyncGenerator<Purchase[]> {
  let cursor: string | undefined;
  do {
    const { data, next_cursor } = await client.listPurchases({ ...query, limit: 100, cursor });
    const recent = data.filter((purchase) => !isOldRejection(purchase));
    if (data.length > 0 && recent.length === 0) return;
    yield recent;
    cursor = next_cursor ?? undefined;
  } while (cursor);
}

const queriesFor = (status: OpenStatus): ListQuery[] => [{ status }, { revalidation: status }];

/** The newest purchases and revalidations that have this status. */
export async function sampleOf(client: PurchaseGatewayClient, status: OpenStatus): Promise<Sample> {
  const lists = await Promise.all(
    queriesFor(status).map(async (query) => {
      const found: Purchase[] = [];
      for await (const page of pagesOf(client, query)) if (found.push(...page) > SAMPLE_SIZE) break;
      return found;
    }),
  );
  const all = lists.flat().sort((a, b) => waitingSince(b) - waitingSince(a));
  return { purchases: all.slice(0, SAMPLE_SIZE), isPartial: all.length > SAMPLE_SIZE };
}

/** When the purchase was first sent or, for a revalidation, first tried after its last success. */
export function waitingSince({ revalidation, attempts, created_at, updated_at }: Purchase): number {
  if (!revalidation) return Date.parse(created_at);
  return Date.parse(attempts[attempts.findLastIndex(({ error }) => !error) + 1]?.at ?? updated_at);
}

/** What the purchase is failing with. A dismissed one has been dealt with, so it is no failure. */
function failureOf(purchase: Purchase): Omit<FailureGroup, 'purchases'> | undefined {
  const { store } = purchase;
  const error = latestSubmission(purchase).last_error;
  if (!error || wasDismissed(purchase)) return undefined;
  return { store, error, key: JSON.stringify([store, error.kind, error.error_code ?? error.status]) };
}

/** The largest group first. */
export function groupFailures(purchases: readonly Purchase[]): FailureGroup[] {
  const groups = new Map<string, FailureGroup>();
  for (const purchase of purchases) {
    const failure = failureOf(purchase);
    if (!failure) continue;
    const group = groups.get(failure.key) ?? { ...failure, purchases: [] };
    group.purchases.push(purchase);
    groups.set(group.key, group);
  }
  return [...groups.values()].sort((a, b) => b.purchases.length - a.purchases.length || a.key.localeCompare(b.key));
}

/**
 * The id of every purchase in the group that can be replayed, beyond the sample too. `POST /v1/replays` cannot pick out
 * an error that has no code, so the console replays these one by one.
 */
export async function replayableIn(client: PurchaseGatewayClient, { key, store, error }: FailureGroup) {
  const ids = new Set<string>();
  await Promise.all(
    OPEN_STATUSES.flatMap(queriesFor).map(async (query) => {
      for await (const page of pagesOf(client, { ...query, store, error_code: error.error_code ?? undefined }))
        for (const purchase of page)
          if (failureOf(purchase)?.key === key && !isAnothersToken(purchase)) ids.add(purchase.id);
    }),
  );
  return [...ids];
}
