// A lease is the sole right to call the provider about a purchase. It runs out by itself if its holder dies.

import { SECOND } from '../../lib/time.ts';
import type { RuleContext } from '../rule-context.ts';
import type { PurchaseRecord } from './purchase-record.ts';

/** Time for the steps around a provider call: claiming the token and fetching the key. */
const LEASE_MARGIN_MS = 2 * SECOND;

export const isLeased = ({ lease }: PurchaseRecord, now: number): boolean => lease !== null && lease.until > now;

/** An erasure holds the lease of every record that it is about to delete, under a name that begins with this. */
export const ERASURE_LEASE_PREFIX = 'erasure-';

export const isBeingErased = (record: PurchaseRecord, now: number): boolean =>
  isLeased(record, now) && record.lease?.leaseId.startsWith(ERASURE_LEASE_PREFIX) === true;

export const holdsLease = (record: PurchaseRecord, leaseId: string): boolean => record.lease?.leaseId === leaseId;

/** Takes the lease if it is free; by default for as long as one provider call can last. */
export function takeLease(
  record: PurchaseRecord,
  leaseId: string,
  { now, settings }: RuleContext,
  until = now + settings.providerTimeoutSeconds * SECOND + LEASE_MARGIN_MS,
): PurchaseRecord {
  return isLeased(record, now) ? record : { ...record, lease: { leaseId, until } };
}

export function endLease(record: PurchaseRecord, leaseId: string): PurchaseRecord {
  return holdsLease(record, leaseId) ? { ...record, lease: null } : record;
}
