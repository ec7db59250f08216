// Stores purchases' records in DynamoDB, one item for each, in their user's partition. A purchase has a validation
// record, and may have a revalidation record beside it. This file also decides when a record expires, which is the time
// in its `ttl` attribute. `PurchaseRecords` says what each method promises.

import * as z from 'zod/mini';
import { tokenKeyInId, userKeyInId } from '../../../contract/purchase-id.ts';
import type { Settings } from '../../../contract/settings.ts';
import { DAY } from '../../../lib/time.ts';
import type { PurchaseRecords } from '../../../ports/purchases.ts';
import {
  currentRecord,
  type PurchaseRecord,
  RECORD_KINDS,
  type RecordKey,
  recordSchema,
} from '../../../rules/purchases/purchase-record.ts';
import { needsFollowUp } from '../../../rules/purchases/state-machine.ts';
import { all, any, compare, isAbsent } from '../conditions.ts';
import { hasExpired, hasNotExpired } from '../expiry.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl, userPartition } from '../layout.ts';
import { idempotentPut, queryAll, type StorageContext } from '../storage.ts';
import { fromStored, toStored } from '../stored-names.ts';
import type { Item, Key, Query } from '../table.ts';
import { indexKeysOf } from './index-keys.ts';

/**
 * A record's sort key is one of these prefixes and its token key. Release 0.1.0 reads only sort keys that begin with
 * `purchase#`, so it never sees or rewrites a revalidation.
 */
const SORT_PREFIXES = { validation: 'purchase#', revalidation: 'purchase-revalidation#' };

const itemSchema = z.extend(recordSchema, { formatVersion: z.literal(FORMAT) });

const toRecord = (item: Item): PurchaseRecord => itemSchema.parse(fromStored(item));

const keyOf = ({ id, kind }: RecordKey): Key => ({
  pk: userPartition(userKeyInId(id)),
  sk: SORT_PREFIXES[kind] + tokenKeyInId(id),
});

/**
 * When a record expires, in epoch seconds: `retentionDays` after its last change. Returns undefined, for no expiry,
 * while the record is undecided or has follow-up work left, such as an unpublished event. A sync of the buyer that is
 * still needed does not count as such work.
 */
function ttlOf(record: PurchaseRecord, settings: Settings): number | undefined {
  const isFinished =
    (record.status === 'validated' || record.status === 'rejected') &&
    !needsFollowUp({ ...record, needsAccessSync: false });
  return isFinished ? toTtl(record.updatedAt + settings.retentionDays * DAY) : undefined;
}

/**
 * Gives a purchase's validation record the same expiry as its revalidation, so that the two are kept equally long. A
 * validation record that has work left, which `dueShard` shows, is not changed, and nor is one that has expired.
 */
async function matchLifeOfValidation(
  { table, settings, now }: StorageContext,
  revalidation: PurchaseRecord,
): Promise<void> {
  const ttl = ttlOf(revalidation, settings);
  await table.update(keyOf({ id: revalidation.id, kind: 'validation' }), {
    ...(ttl ? { set: { [TTL_ATTRIBUTE]: ttl } } : { remove: [TTL_ATTRIBUTE] }),
    condition: all(compare('status', '=', 'validated'), isAbsent('dueShard'), hasNotExpired(now())),
  });
}

/**
 * Writes a record over the revision that was read as `replacing`, or, if none was read, over no item or an expired one.
 * Returns false if someone else has written first.
 */
function putRecord(
  { table, settings, now }: StorageContext,
  record: PurchaseRecord,
  replacing: PurchaseRecord | undefined,
): Promise<boolean> {
  const item = {
    ...toStored(record),
    ...keyOf(record),
    ...indexKeysOf(record),
    [TTL_ATTRIBUTE]: ttlOf(record, settings),
    formatVersion: FORMAT,
  };
  const isAsRead = replacing ? compare('revision', '=', replacing.revision) : any(isAbsent('pk'), hasExpired(now()));
  return idempotentPut(table, item, isAsRead);
}

/** A query for all of a user's records. Both kinds of sort key begin with `purchase`. */
const purchasesOf = (userKey: string): Query => ({ partition: userPartition(userKey), range: { prefix: 'purchase' } });

export function createPurchaseRecords(storage: StorageContext): PurchaseRecords {
  const { table, settings } = storage;
  return {
    async get(key) {
      const item = await table.get(keyOf(key));
      return item && toRecord(item);
    },

    async put(record, replacing) {
      if (!(await putRecord(storage, record, replacing))) return false;
      const isExpiryUnchanged =
        replacing?.status === record.status && ttlOf(replacing, settings) === ttlOf(record, settings);
      if (record.kind === 'revalidation' && !isExpiryUnchanged) await matchLifeOfValidation(storage, record);
      return true;
    },

    async delete(id) {
      await Promise.all(RECORD_KINDS.map((kind) => table.delete(keyOf({ id, kind }))));
    },

    async ofUser(userKey) {
      const records = (await queryAll(table, purchasesOf(userKey))).map(toRecord);
      return [...Map.groupBy(records, ({ id }) => id).values()].flatMap((both) => currentRecord(both) ?? []);
    },

    async openOfUser(userKey, since, after) {
      const { items, readCount, next } = await table.query({
        ...purchasesOf(userKey),
        filter: any(
          compare('status', '=', 'pending'),
          compare('status', '=', 'dead_lettered'),
          compare('updatedAt', '>=', since),
        ),
        after: after ? { pk: userPartition(userKey), sk: after } : undefined,
      });
      return { open: items.map(toRecord), count: readCount, next: next && String(next.sk) };
    },
  };
}
