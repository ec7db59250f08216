import type { Access, AccessOptions, AnyHistoryEntry, Purchase, TemporaryAccess } from '../../../client/client.ts';
import { gateway, hasCode } from '../../state/session.ts';

/** A level that nobody has. Asking about it tells whether the gateway can say "no" for this user at all. */
const NOBODYS_LEVEL = 'purchase-gateway-console';

/** Accepts the snapshot that listing the levels has just made, so that the provider is asked only once. */
const JUST_LISTED: AccessOptions = { maxAge: 30 };

export interface CustomerAccess {
  readonly levels: Access[];
  /** Levels that were asked for by name, each with why it is unknown. */
  readonly unknown: { readonly level: string; readonly cause: string }[];
  /** Why a level that is not listed may yet be theirs. Null when it is not. */
  readonly unknownReason: string | null;
  /** Whether a level may be missing from `levels`, because the gateway could not confirm the whole list. */
  readonly isPartial: boolean;
  readonly asOf?: string;
  readonly temporary: TemporaryAccess[];
}

const causeIn = (message: string): string => message.replace(/^access is unknown: /, '');

/**
 * A batch of one, because it reports "unknown" as an answer, where a single check's 503 would count towards an alarm.
 */
async function check(userId: string, level: string) {
  const [result] = await gateway().checkAccessBatch([userId], level, JUST_LISTED);
  return { level, access: result?.access, cause: result?.unknown ? causeIn(result.unknown) : null };
}

/** The gateway's list leaves out every level that is unknown, so the rest is asked for separately. */
export async function readAccess(userId: string, named: readonly string[], noCache: boolean): Promise<CustomerAccess> {
  const [list, temporary] = await Promise.all([
    gateway()
      .listAccess(userId, { noCache })
      .catch((error) => (hasCode(error, 'access_unknown') ? causeIn(error.message) : Promise.reject(error))),
    gateway().listTemporaryAccess(userId),
  ]);
  const listed = typeof list === 'string' ? [] : list.levels;
  const unlisted = named.filter((level) => !listed.some(({ access_level_id }) => access_level_id === level));
  const [unknownReason, ...checks] = await Promise.all([
    typeof list === 'string' ? list : check(userId, NOBODYS_LEVEL).then(({ cause }) => cause),
    ...unlisted.map((level) => check(userId, level)),
  ]);
  const isPartial = typeof list !== 'string' && list.stale && listed.some(({ active }) => active);
  return {
    levels: [...listed, ...checks.flatMap(({ access }) => access ?? [])],
    unknown: checks.flatMap(({ level, cause }) => (cause ? { level, cause } : [])),
    unknownReason,
    isPartial,
    asOf: typeof list === 'string' ? undefined : list.as_of,
    temporary,
  };
}

export async function readPurchases(userId: string): Promise<Purchase[]> {
  const all: Purchase[] = [];
  for await (const purchase of gateway().purchases({ customer_user_id: userId })) all.push(purchase);
  return all;
}

export interface CustomerHistory {
  /** Newest first. */
  readonly entries: AnyHistoryEntry[];
  readonly hasMore: boolean;
}

export async function readHistory(userId: string, pages: number): Promise<CustomerHistory> {
  const entries: AnyHistoryEntry[] = [];
  let cursor: string | undefined;
  for (let page = 0; page < pages && (page === 0 || cursor); page++) {
    const { data, next_cursor } = await gateway().getHistory(userId, { include: 'renewal', cursor });
    entries.push(...data);
    cursor = next_cursor ?? undefined;
  }
  return { entries, hasMore: cursor !== undefined };
}
