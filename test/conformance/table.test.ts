// The same calls go to the table in memory and to the DynamoDB table, which the local run's dynalite plays. Tests that
// use the one in memory prove something only as long as the two answer alike.
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeEach, expect, inject, test } from 'vitest';
import { startAws } from '../../local/aws/services.ts';
import { LocalClock } from '../../local/clock.ts';
import { clientConfigFor } from '../../local/running-gateway.ts';
import { Template } from '../../local/template.ts';
import { all, any, areSame, compare, exists, isAbsent, isEmptyList } from '../../shared/aws/table/conditions.ts';
import { createDynamoDbTable } from '../../shared/aws/table/dynamodb-table.ts';
import { indexes } from '../../shared/aws/table/layout.ts';
import { ALLOWING_FOR_RUNS, RUNS } from '../simulation/seeds.ts';
import { MemoryTable, TABLE_OPERATIONS } from '../support/memory-table.ts';

const keySchema = ({ partitionKey, sortKey }) => [
  { AttributeName: partitionKey, KeyType: 'HASH' },
  { AttributeName: sortKey, KeyType: 'RANGE' },
];
const keySchemas = [{ partitionKey: 'pk', sortKey: 'sk' }, ...Object.values(indexes)].map(keySchema);
const Properties = {
  BillingMode: 'PAY_PER_REQUEST',
  KeySchema: keySchemas[0],
  AttributeDefinitions: keySchemas.flat().map(({ AttributeName }) => ({ AttributeName, AttributeType: 'S' })),
  GlobalSecondaryIndexes: Object.values(indexes).map((index) => ({
    IndexName: index.name,
    KeySchema: keySchema(index),
    Projection: { ProjectionType: 'KEYS_ONLY' },
  })),
};
const template = new Template({ Resources: { table: { Type: 'AWS::DynamoDB::Table', Properties } }, Outputs: {} }, '');

const folder = mkdtempSync(join(inject('scratch'), 'table-'));
const aws = await startAws(folder, new LocalClock(folder));
afterAll(() => aws.stop());

let tables = [];
async function emptyTables() {
  await aws.reset(template);
  tables = [new MemoryTable(), createDynamoDbTable('table', clientConfigFor(aws.endpoint))];
}
await aws.provision(template);
beforeEach(emptyTables);

/** Makes one call to both tables, and gives the answer, on which they must agree. */
async function onBoth(call) {
  const [inMemory, dynamoDb] = await Promise.all(tables.map(async (table) => call(table)));
  expect(inMemory).toEqual(dynamoDb);
  return dynamoDb;
}

async function allPages(read) {
  const pages = [await read(undefined)];
  while (pages.at(-1).next) pages.push(await read(pages.at(-1).next));
  return pages;
}

const byKey = (a, b) => `${a.pk} ${a.sk}`.localeCompare(`${b.pk} ${b.sk}`);

// There are few different values, so that conditions often hold. `status` and `ttl` are reserved words of DynamoDB's.
const SORT_KEYS = ['a', 'b#1', 'b#2', 'c'];
const PARTITIONS = { table: ['one', 'two'], lookup: ['users', 'pending#0'], due: ['due#0', 'due#1'] };
const sortKey = fc.constantFrom(...SORT_KEYS);
const key = fc.record({ pk: fc.constantFrom(...PARTITIONS.table), sk: sortKey }, { noNullPrototype: true });
const scalar = fc.constantFrom(1, 2, 1.5, 'x', 'y');
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const ATTRIBUTES = {
  status: scalar,
  ttl: scalar,
  'follow-access': fc.constantFrom(true, null, new Set(['x'])),
  list: fc.constantFrom([], [1, undefined, { a: null }]),
  map: fc.constantFrom({ revision: 1 }, { revision: 2, gone: undefined }, {}),
  lookupKey: fc.constantFrom(...PARTITIONS.lookup),
  lookupSort: sortKey,
  dueShard: fc.constantFrom(...PARTITIONS.due),
  dueSort: sortKey,
};
const NAMES = Object.keys(ATTRIBUTES);
const attributes = fc.record(Object.fromEntries(NAMES.map((name) => [name, optional(ATTRIBUTES[name])])));

const scalarPath = fc.constantFrom('status', 'ttl', 'map.revision');
const anyPath = fc.constantFrom(...NAMES, 'map.revision');
const { condition } = fc.letrec((tie) => ({
  condition: fc.oneof(
    { maxDepth: 2 },
    anyPath.map(exists),
    anyPath.map(isAbsent),
    fc.constantFrom(isEmptyList('list'), areSame('status', 'ttl')),
    fc.tuple(scalarPath, fc.constantFrom('=', '<', '<=', '>', '>='), scalar).map((parts) => compare(...parts)),
    fc
      .tuple(fc.constantFrom(all, any), fc.array(tie('condition'), { minLength: 1, maxLength: 3 }))
      .map(([group, parts]) => group(...parts)),
  ),
}));

const update = fc
  .tuple(attributes, fc.subarray(NAMES), optional(scalarPath), optional(condition))
  .map(([set, removed, from, condition]) => ({
    set,
    copy: { earlier: { from: from ?? 'earlier', otherwise: [] } },
    remove: removed.filter((name) => set[name] === undefined),
    condition,
  }));

const range = fc.oneof(
  sortKey.map((below) => ({ below })),
  sortKey.map((above) => ({ above })),
  fc.constantFrom({ prefix: 'b' }, { between: ['a', 'b#1'] }, { between: ['b', 'c'] }),
);
const limit = fc.integer({ min: 1, max: 3 });
const query = fc.oneof(
  fc.record({ partition: fc.constantFrom(...PARTITIONS.table), filter: optional(condition) }),
  ...['lookup', 'due'].map((index) =>
    fc.record({ index: fc.constant(index), partition: fc.constantFrom(...PARTITIONS[index]) }),
  ),
);
const paging = fc.record({ range: optional(range), descending: fc.boolean(), limit: optional(limit) });

const ARGUMENTS = {
  get: fc.tuple(key),
  getMany: fc.tuple(fc.uniqueArray(key, { minLength: 1, selector: ({ pk, sk }) => pk + sk })),
  put: fc.tuple(
    fc.tuple(key, attributes).map(([keys, rest]) => ({ ...keys, ...rest })),
    optional(condition),
  ),
  update: fc.tuple(key, update),
  delete: fc.tuple(key, optional(condition)),
  query: fc.tuple(fc.tuple(query, paging).map(([where, how]) => ({ ...where, ...how }))),
  scanKeys: fc.tuple(fc.record({ filter: condition, limit })),
};

/**
 * What a call gives, without the order that DynamoDB does not promise: a batch's, a scan's, and that of ties in an
 * index.
 */
async function answerOf(table, method, given) {
  if (method === 'getMany') return (await table.getMany(...given)).items.toSorted(byKey);
  if (method !== 'query' && method !== 'scanKeys') return table[method](...given);
  const [read] = given;
  const pages = await allPages((after) => table[method]({ ...read, after }));
  const items = pages.flatMap((page) => page.items);
  const order = method === 'query' && items.map((item) => item[indexes[read.index]?.sortKey ?? 'sk']);
  return { items: items.toSorted(byKey), order, readCounts: pages.map(({ readCount }) => readCount) };
}

test('both tables give the same answers to any series of calls', ALLOWING_FOR_RUNS, async () => {
  expect([Object.keys(ARGUMENTS), Object.keys(tables[1])]).toEqual(Array(2).fill(Object.keys(TABLE_OPERATIONS)));
  const calls = Object.entries(ARGUMENTS).map(([method, given]) => ({
    arbitrary: fc.tuple(fc.constant(method), given),
    weight: ['put', 'update', 'query'].includes(method) ? 3 : 1,
  }));
  const series = fc.noBias(fc.array(fc.oneof(...calls), { maxLength: 120, size: 'max' }));
  const property = fc.asyncProperty(series, async (steps) => {
    await emptyTables();
    for (const [method, given] of steps) await onBoth((table) => answerOf(table, method, given));
  });
  await fc.assert(property, { numRuns: RUNS / 5 });
});

test('a shard of an index is empty until its first entry, whichever kind of write makes that', async () => {
  const entriesIn = async (partition) =>
    (await onBoth((table) => table.query({ index: 'due', partition }))).items.length;
  expect([await entriesIn('due#0'), await entriesIn('due#1')]).toEqual([0, 0]);
  await onBoth((table) => table.put({ pk: 'one', sk: 'a', dueShard: 'due#0', dueSort: 'a' }));
  await onBoth((table) => table.update({ pk: 'one', sk: 'b' }, { set: { dueShard: 'due#1', dueSort: 'a' } }));
  expect([await entriesIn('due#0'), await entriesIn('due#1')]).toEqual([1, 1]);
});

test('a page ends once 1 MB has been read', async () => {
  for (const sk of 'abcde') await onBoth((table) => table.put({ pk: 'one', sk, text: 'x'.repeat(300_000) }));
  const counts = await onBoth(async (table) => {
    const pages = await allPages((after) => table.query({ partition: 'one', after }));
    return pages.map(({ readCount }) => readCount);
  });
  expect(counts).toEqual([4, 1]);
});

test('of many updates that race for one item, each loser is shown an item that fails its condition', async () => {
  const results = await onBoth(async (table) => {
    const take = { set: { status: 'taken' }, condition: isAbsent('status') };
    const racing = Array.from({ length: 10 }, () => table.update({ pk: 'one', sk: 'a' }, take));
    return (await Promise.all(racing)).map(({ outcome, found }) => `${outcome} ${found?.status}`).sort();
  });
  expect(results).toEqual([...Array(9).fill('condition_failed taken'), 'updated undefined']);
});

const KEY = { pk: 'one', sk: 'a' };

test.each([
  ['an item over 400 KB', (table) => table.put({ ...KEY, text: 'x'.repeat(410 * 1024) })],
  ['an infinite number', (table) => table.put({ ...KEY, map: { at: Number.POSITIVE_INFINITY } })],
  ['a date', (table) => table.put({ ...KEY, at: new Date() })],
  ['an empty set', (table) => table.put({ ...KEY, names: new Set() })],
  ['an empty key', (table) => table.put({ ...KEY, sk: '' })],
  ['an index key that is no string', (table) => table.put({ ...KEY, dueShard: 1, dueSort: 'a' })],
  ['an update that changes nothing', (table) => table.update(KEY, { set: { status: undefined } })],
  ['an update that sets and removes one attribute', (table) => table.update(KEY, { set: { a: 1 }, remove: ['a'] })],
  ['an update of a key', (table) => table.update(KEY, { set: { sk: 'b' } })],
  ['an empty batch', (table) => table.getMany([])],
  ['a batch with the same key twice', (table) => table.getMany([KEY, KEY])],
  ['a batch of 101', (table) => table.getMany(Array.from({ length: 101 }, (_, each) => ({ ...KEY, sk: `${each}` })))],
  ['a limit of 0', (table) => table.query({ partition: 'one', limit: 0 })],
])('both tables refuse %s', async (_, call) => {
  for (const table of tables) await expect((async () => call(table))()).rejects.toThrow();
});
