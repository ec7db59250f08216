// What an access check, or a look, has in hand while it asks the providers about one user.

import type { ProviderName } from '../../contract/stores.ts';
import { SECOND } from '../../lib/time.ts';
import type { SnapshotUser } from '../../ports/access.ts';
import type { Uses } from '../../ports/ports.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { QUICK_READ_MS, type Question } from '../../rules/access/level-status.ts';
import type { Snapshot } from '../../rules/access/snapshot.ts';
import { reportsOn } from '../../rules/access/sources.ts';
import { maySkipPurchases } from '../../rules/access/undecided-purchases.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import type { Circuit } from '../health/guard.ts';
import { buyerKeysOf } from './botsi/link-profile.ts';

export const KEEPS_FAILING = 'the provider keeps failing';
export const TABLE_FAULT = 'the gateway could not read or use its own records';

export type AccessPorts = Uses<'snapshots' | 'records' | 'providers' | 'health' | 'accessQueue'>;

interface Asking {
  readonly user: SnapshotUser & { readonly customerUserId: string };
  readonly question: Question;
  readonly snapshot: Snapshot;
  readonly deadline: number;
  /** Set for a look. Nobody is waiting, so each provider gets the full time. */
  readonly look?: {
    circuitOf(provider: ProviderName): Circuit;
    /** How old a provider's last word may be, for it not to be asked again. */
    readonly maxAgeSeconds: number;
  };
}

export interface Inquiry extends Asking {
  /** Set once the table has failed. Nothing can then vouch for a "no". */
  tableFault?: { readonly error: unknown };
  /** How many purchase records the user has, once they have been read. */
  purchaseCount?: number;
  /** The purchases that could cast doubt on a "no". It reads them once, and only if they are needed. */
  readPurchases(): Promise<readonly PurchaseRecord[]>;
}

/** What came of asking one provider. */
export interface Asked {
  /** The whole snapshot, if storing the answer has read it again. */
  readonly latest?: Snapshot | undefined;
  /** Puts the answer into a snapshot. `outage` says why there is none, if there should be. */
  addTo(snapshot: Snapshot): { snapshot: Snapshot; outage?: string | undefined };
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

async function readOpenPurchases(ports: AccessPorts, inquiry: Inquiry): Promise<PurchaseRecord[]> {
  const { user, snapshot, question } = inquiry;
  const since = Math.min(question.askedAt, ...reportsOn(question, { snapshot }).flatMap(({ asOf }) => asOf ?? []));
  const found = await Promise.all(buyerKeysOf(user.userKey, snapshot).map((key) => openPurchasesOf(ports, key, since)));
  inquiry.purchaseCount = found.reduce((total, { count }) => total + count, 0);
  return found.flatMap(({ open }) => open);
}

export function inquiryOf(ports: AccessPorts, asking: Asking): Inquiry {
  const { snapshot, question } = asking;
  let purchases = maySkipPurchases(snapshot, question) ? Promise.resolve<PurchaseRecord[]>([]) : undefined;
  const inquiry: Inquiry = {
    ...asking,
    readPurchases() {
      if (inquiry.tableFault) return Promise.reject(inquiry.tableFault.error);
      purchases ??= readOpenPurchases(ports, inquiry);
      return purchases;
    },
  };
  return inquiry;
}

/** Logs it at once, because a provider's "yes" may yet hide it from the caller. */
export function noteTableFault({ log }: Runtime, inquiry: Inquiry, error: unknown): void {
  if (!inquiry.tableFault) log.error("A user's records could not be read or used", error);
  inquiry.tableFault = { error };
}

export function waitUntil({ now, settings }: AccessPorts, { deadline }: Inquiry, canDoWithout: boolean): number {
  return Math.min(deadline, now() + (canDoWithout ? QUICK_READ_MS : settings.providerTimeoutSeconds * SECOND));
}
