// What an access check, or a look, has in hand while it asks the providers about one user.

import type { ProviderName } from '../../contract/stores.ts';
import { SECOND } from '../../lib/time.ts';
import type { SnapshotUser } from '../../ports/access.ts';
import type { Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { type AccessQuery, QUICK_READ_MS } from '../../rules/access/level-status.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { type MissedRefresh, reportsOn } from '../../rules/access/sources.ts';
import { maySkipPurchases } from '../../rules/access/undecided-purchases.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import type { Guard } from '../health/guard.ts';
import { buyerKeysOf } from './botsi/link-profile.ts';

export const TABLE_FAULT = 'the gateway could not read or use its own records';

export type AccessPorts = Uses<
  'snapshots' | 'tokenUsers' | 'appleData' | 'records' | 'providers' | 'health' | 'accessQueue'
>;

interface CheckInput {
  readonly user: SnapshotUser & { readonly customerUserId: string };
  readonly query: AccessQuery;
  readonly snapshot: Snapshot;
  readonly deadline: number;
  /** Set for a look. Nobody is waiting, so each provider gets the full time. */
  readonly sync?: {
    guardOf(provider: ProviderName): Guard;
    /** How old a provider's last word may be, for it not to be asked again. */
    readonly maxAgeSeconds: number;
  };
}

export interface CheckContext extends CheckInput {
  /** Set once the table has failed. Nothing can then vouch for a "no". */
  tableFault?: { readonly error: unknown };
  /** How many purchase records the user has, once they have been read. */
  purchaseCount?: number;
  /** The purchases that could cast doubt on a "no". It reads them once, and only if they are needed. */
  readPurchases(): Promise<readonly PurchaseRecord[]>;
}

/** What came of asking one provider. */
export interface RefreshResult {
  /** The whole snapshot, if storing the answer has read it again. */
  readonly latest?: Snapshot | undefined;
  /** Puts the answer into a snapshot. `outage` says why there is none, if there should be. */
  addTo(snapshot: Snapshot): { snapshot: Snapshot; missed?: MissedRefresh | undefined };
}

/** The user's records that are undecided or have changed since a moment, and how many they have in all. */
export async function openPurchasesOf(
  { records }: Uses<'records'>,
  userKey: string,
  since: number,
): Promise<{ open: PurchaseRecord[]; count: number }> {
  const pages = [await records.openOfUser(userKey, since)];
  for (let after = pages[0]?.next; after; after = pages.at(-1)?.next)
    pages.push(await records.openOfUser(userKey, since, after));
  return { open: pages.flatMap(({ open }) => open), count: pages.reduce((total, { count }) => total + count, 0) };
}

async function readOpenPurchases(ports: AccessPorts, context: CheckContext): Promise<PurchaseRecord[]> {
  const { user, snapshot, query } = context;
  const since = Math.min(query.now, ...reportsOn(query, { snapshot }).flatMap(({ asOf }) => asOf ?? []));
  const found = await Promise.all(buyerKeysOf(user.userKey, snapshot).map((key) => openPurchasesOf(ports, key, since)));
  context.purchaseCount = found.reduce((total, { count }) => total + count, 0);
  return found.flatMap(({ open }) => open);
}

export function checkContextOf(ports: AccessPorts, input: CheckInput): CheckContext {
  const { snapshot, query } = input;
  let purchases = maySkipPurchases(snapshot, query) ? Promise.resolve<PurchaseRecord[]>([]) : undefined;
  const context: CheckContext = {
    ...input,
    readPurchases() {
      if (context.tableFault) return Promise.reject(context.tableFault.error);
      purchases ??= readOpenPurchases(ports, context);
      return purchases;
    },
  };
  return context;
}

/** Logs it at once, because a provider's "yes" may yet hide it from the caller. */
export function recordTableFault({ log }: Runtime, context: CheckContext, error: unknown): void {
  if (!context.tableFault) log.error("A user's records could not be read or used", error);
  context.tableFault = { error };
}

export function waitUntil({ now, settings }: AccessPorts, { deadline }: CheckContext, canDoWithout: boolean): number {
  return Math.min(deadline, now() + (canDoWithout ? QUICK_READ_MS : settings.providerTimeoutSeconds * SECOND));
}
