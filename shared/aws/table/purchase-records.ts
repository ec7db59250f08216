// Release 0.1.0 reads only sort keys that begin with "purchase#", so it never sees or rewrites a revalidation.

import { randomUUID } from 'node:crypto';
import * as z from 'zod/mini';
import { tokenKeyInId, userKeyInId } from '../../contract/purchase-id.ts';
import { DAY } from '../../lib/time.ts';
import type { PurchaseRecords } from '../../ports/purchase-storage.ts';
import type { PurchaseRecord, RecordKey } from '../../rules/purchases/purchase-record.ts';
import { currentRecord, RECORD_KINDS, recordSchema } from '../../rules/purchases/purchase-record.ts';
import { needsFollowUp } from '../../rules/purchases/state-machine.ts';
import { settings } from '../environment.ts';
import { indexKeysOf } from './index-keys.ts';
import type { Key } from './item-calls.ts';
import { deleteItem, getItem, putItem, queryItems, queryPage, updateItem } from './item-calls.ts';
import { FORMAT, TTL_ATTRIBUTE, toTtl, userPartition } from './layout.ts';

const SORT_PREFIXES = { validation: 'purchase#', revalidation: 'purchase-revalidation#' };

const itemSchema = z.extend(recordSchema, { formatVersion: z.literal(FORMAT) });

const keyOf = ({ id, kind }: RecordKey): Key => ({
  pk: userPartition(userKeyInId(id)),
  sk: SORT_PREFIXES[kind] + tokenKeyInId(id),
});

/** Undefined while the record needs any more work: it is kept until then. */
function ttlOf(record: PurchaseRecord): number | undefined {
  const isFinished =
    (record.status === 'validated' || record.status === 'rejected') &&
    !needsFollowUp({ ...record, owesAccessEvent: false });
  return isFinished ? toTtl(record.updatedAt + settings.retentionDays * DAY) : undefined;
}

/** Keeps a purchase's validation record for as long as its revalidation. One with work left has no expiry anyway. */
async function matchLifeOfValidation(revalidation: PurchaseRecord): Promise<void> {
  const ttl = ttlOf(revalidation);
  await updateItem(keyOf({ id: revalidation.id, kind: 'validation' }), ttl ? 'SET #ttl = :ttl' : 'REMOVE #ttl', {
    condition: '#status = :validated AND attribute_not_exists(dueShard)',
    names: { '#ttl': TTL_ATTRIBUTE, '#status': 'status' },
    values: { ':validated': 'validated', ':ttl': ttl },
  });
}

function putRecord(record: PurchaseRecord, replacing: PurchaseRecord | undefined): Promise<boolean> {
  const writeId = randomUUID();
  const item = {
    ...record,
    ...keyOf(record),
    ...indexKeysOf(record),
    [TTL_ATTRIBUTE]: ttlOf(record),
    formatVersion: FORMAT,
    writeId,
  };
  return putItem(item, {
    // When DynamoDB's answer is lost the SDK sends the write again, which must not take itself for someone else's.
    condition: `writeId = :writeId OR ${replacing ? 'revision = :revision' : 'attribute_not_exists(pk) OR #ttl <= :now'}`,
    names: replacing ? undefined : { '#ttl': TTL_ATTRIBUTE },
    values: {
      ':writeId': writeId,
      ...(replacing ? { ':revision': replacing.revision } : { ':now': Date.now() / 1000 }),
    },
  });
}

const purchasesQuery = (userKey: string) => ({
  keyCondition: 'pk = :user AND begins_with(sk, :prefix)',
  values: { ':user': userPartition(userKey), ':prefix': 'purchase' },
});

export const records: PurchaseRecords = {
  async get(key) {
    const item = await getItem(keyOf(key));
    return item && itemSchema.parse(item);
  },

  async put(record, replacing) {
    if (!(await putRecord(record, replacing))) return false;
    if (
      record.kind === 'revalidation' &&
      (!replacing || ttlOf(record) !== ttlOf(replacing) || record.status !== replacing.status)
    )
      await matchLifeOfValidation(record);
    return true;
  },

  async delete(id) {
    await Promise.all(RECORD_KINDS.map((kind) => deleteItem(keyOf({ id, kind }))));
  },

  async ofUser(userKey) {
    const all = (await queryItems(purchasesQuery(userKey))).map((item) => itemSchema.parse(item));
    return [...Map.groupBy(all, ({ id }) => id).values()].flatMap((both) => currentRecord(both) ?? []);
  },

  async openOfUser(userKey, since, after) {
    const query = purchasesQuery(userKey);
    const open = {
      filter: '#status IN (:pending, :dead) OR updatedAt >= :since',
      names: { '#status': 'status' },
      values: { ...query.values, ':pending': 'pending', ':dead': 'dead_lettered', ':since': since },
    };
    const { items, readCount, next } = await queryPage(
      { ...query, ...open },
      after ? { pk: userPartition(userKey), sk: after } : undefined,
    );
    return { open: items.map((item) => itemSchema.parse(item)), count: readCount, next: next && String(next.sk) };
  },
};
