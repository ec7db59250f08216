// Decides who holds a record's lease, which is the sole right to call the provider about that purchase. A lease is
// stored in the record, under a random id that the function taking it has chosen. It runs out by itself if that
// function dies.
//
// For example, with the default provider timeout of 8 s, a submission takes the lease at 12:00:00 until 12:00:10. A
// retry that comes due at 12:00:05 finds the record leased, and makes no call. If the submission's function has
// crashed, the retry can take the lease from 12:00:10.

import { SECOND } from '../../lib/time.ts';
import type { RuleContext } from '../rule-context.ts';
import type { PurchaseRecord } from './purchase-record.ts';

/** Time for the steps before a provider call: taking ownership of the token, and fetching the provider's API key. */
const LEASE_MARGIN_MS = 2 * SECOND;

/** Whether anyone holds a lease that has not run out. */
export const isLeased = ({ lease }: PurchaseRecord, now: number): boolean => lease !== null && lease.until > now;

/**
 * An erasure takes the lease of every record that it is about to delete, so that no attempt runs meanwhile. Its lease
 * ids begin with this prefix, which lets a submission tell an erasure from a call in flight.
 */
export const ERASURE_LEASE_PREFIX = 'erasure-';

export const isBeingErased = (record: PurchaseRecord, now: number): boolean =>
  isLeased(record, now) && record.lease?.leaseId.startsWith(ERASURE_LEASE_PREFIX) === true;

/**
 * Whether the record's lease is the one taken under `leaseId`. That stays true after it runs out, until it is replaced.
 */
export const holdsLease = (record: PurchaseRecord, leaseId: string): boolean => record.lease?.leaseId === leaseId;

/**
 * Takes the lease if it is free, by default for as long as one provider call can last. Otherwise the record is returned
 * unchanged, so check the result with `holdsLease`.
 */
export function takeLease(
  record: PurchaseRecord,
  leaseId: string,
  { now, settings }: RuleContext,
  until = now + settings.providerTimeoutSeconds * SECOND + LEASE_MARGIN_MS,
): PurchaseRecord {
  return isLeased(record, now) ? record : { ...record, lease: { leaseId, until } };
}

/** Gives up the lease taken under `leaseId`. A lease that someone else has taken since is left alone. */
export function endLease(record: PurchaseRecord, leaseId: string): PurchaseRecord {
  return holdsLease(record, leaseId) ? { ...record, lease: null } : record;
}
