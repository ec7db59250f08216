// Defines the `CheckContext`: the state that the steps of one access check, or one sync, share while they work on one
// user. `check-access.ts` and `next-sync-state.ts` each make one, and pass it to the code that refreshes the providers.
//
// Besides its inputs, the context keeps two things:
//
// - The user's purchases, which are read at most once and only on demand. A "yes" does not need them. A "no" does,
//   because an undecided purchase turns it into unknown.
// - Whether the table has failed during this check. The gateway may then have missed something that gives access, so it
//   must not answer "no".

import type { ProviderName } from '../../contract/stores.ts';
import { SECOND } from '../../lib/time.ts';
import type { SnapshotUser } from '../../ports/access.ts';
import type { Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { isPurchaseRevoked } from '../../rules/access/app-store/transactions.ts';
import { QUICK_READ_MS } from '../../rules/access/provider-delays.ts';
import type { AccessQuery } from '../../rules/access/query.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { evaluateSources, type MissedRefresh } from '../../rules/access/sources.ts';
import { maySkipPurchases } from '../../rules/access/undecided-purchases.ts';
import { isUndecided, type PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import type { Guard } from '../health/guard.ts';
import { appleSays } from './app-store/submitted-transaction.ts';
import { buyerKeysOf } from './botsi/link-profile.ts';

/** The cause that the caller is shown when an answer is unknown because the table has failed. */
export const TABLE_FAULT = 'the gateway could not read or use its own records';

export type AccessPorts = Uses<
  'snapshots' | 'tokenUsers' | 'appleData' | 'records' | 'providers' | 'health' | 'accessQueue'
>;

interface CheckInput {
  readonly user: SnapshotUser & { readonly customerUserId: string };
  readonly query: AccessQuery;
  /** The snapshot as it was before any provider was refreshed. It is empty if it could not be read. */
  readonly snapshot: Snapshot;
  /** When calls to providers must have ended, in epoch milliseconds. */
  readonly deadline: number;
  /** Set for a sync, and undefined for an access check. */
  readonly sync?: {
    /** Gives the guard, which puts the circuit breaker for syncs around calls to this provider. */
    guardOf(provider: ProviderName): Guard;
    /** The sync does not refresh Adapty if the stored profile is younger than this and not known to be out of date. */
    readonly maxAgeSeconds: number;
  };
}

export interface CheckContext extends CheckInput {
  /** Set by `recordTableFault`. From then on `readPurchases` rejects, which turns every "no" into unknown. */
  tableFault?: { readonly error: unknown };
  /** How many purchase records the user has in all. It is set once `readPurchases` has read them. */
  purchaseCount?: number;
  /** The user's open purchases, as `openPurchasesOf` defines them. Later calls reuse the first call's result. */
  readPurchases(): Promise<readonly PurchaseRecord[]>;
}

/**
 * The result of refreshing one provider. The providers are refreshed at the same time, so `refresh-providers.ts` merges
 * their results into one snapshot afterwards.
 */
export interface RefreshResult {
  /** The whole snapshot as the table returned it when the provider's answer was stored, if it did. */
  readonly latest?: Snapshot | undefined;
  /** Puts the provider's answer into a snapshot. If a refresh was due and gave no answer, `missed` says why. */
  addTo(snapshot: Snapshot): { snapshot: Snapshot; missed?: MissedRefresh | undefined };
}

/**
 * Reads the user's open purchases, through all pages. A purchase counts as open if it is undecided or has changed since
 * the time `since`, because the snapshot may not show yet what it gives. `count` is how many records the user has in
 * all.
 */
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

/** Reads the open purchases that could turn this check's "no" into unknown, and sets `purchaseCount`. */
async function readOpenPurchases(ports: AccessPorts, context: CheckContext): Promise<PurchaseRecord[]> {
  const { user, snapshot, query } = context;
  // Go back to when the stored Adapty profile was read, because it cannot show a purchase that was validated later.
  const profileReadTimes = evaluateSources(snapshot, query).flatMap(({ asOf }) => asOf ?? []);
  const since = Math.min(query.now, ...profileReadTimes);
  // A purchase that named only the user's Botsi profile is stored under that profile's key, so both keys are read.
  const found = await Promise.all(buyerKeysOf(user.userKey, snapshot).map((key) => openPurchasesOf(ports, key, since)));
  context.purchaseCount = found.reduce((total, { count }) => total + count, 0);

  // A purchase that Apple has revoked can give nothing, whatever Botsi will say about it.
  const open = found.flatMap((each) => each.open);
  const areRevoked = await Promise.all(
    open.map((record) => isUndecided(record) && appleSays(ports, record, isPurchaseRevoked)),
  );
  return open.filter((_, index) => !areRevoked[index]);
}

/** Makes the context for one access check or sync. It reads nothing yet. */
export function checkContextOf(ports: AccessPorts, input: CheckInput): CheckContext {
  const { snapshot, query } = input;
  // A user with many purchases is spared the read if a recent check found none undecided, and none was submitted since.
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

/**
 * Records in the context that the table has failed, and logs the first such failure. It is logged here because a
 * provider may still say yes, and the response would then show no sign of it.
 */
export function recordTableFault({ log }: Runtime, context: CheckContext, error: unknown): void {
  if (!context.tableFault) log.error("A user's records could not be read or used", error);
  context.tableFault = { error };
}

/**
 * The deadline for a call to a provider that starts now. With `hasFallback`, the snapshot could answer if the call
 * failed, so the caller waits only `QUICK_READ_MS` (1.5 s). Otherwise the provider gets its full timeout. Neither goes
 * past the check's own deadline.
 */
export function callDeadlineOf(
  { now, settings }: AccessPorts,
  { deadline }: CheckContext,
  hasFallback: boolean,
): number {
  return Math.min(deadline, now() + (hasFallback ? QUICK_READ_MS : settings.providerTimeoutSeconds * SECOND));
}
