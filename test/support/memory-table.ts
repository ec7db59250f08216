// The `Table` interface on a map, for the simulation and the in-process gateway. It knows nothing of purchases or
// snapshots. test/conformance/ gives it and the DynamoDB table the same calls, and fails if they answer differently.
import { indexes } from '../../shared/aws/table/layout.ts';

const LARGEST_ITEM_BYTES = 400 * 1024;
const PAGE_BYTES = 1024 * 1024;
const TABLE_KEYS = { partitionKey: 'pk', sortKey: 'sk' };

/** A deep copy as DynamoDB would give it back. It is frozen, so that every reader can share it. */
function stored(value) {
  if (typeof value === 'number' && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER))
    throw new Error(`DynamoDB cannot store the number ${value}`);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return Object.freeze(value.filter((each) => each !== undefined).map(stored));
  if (value instanceof Set && value.size > 0) return new Set(value);
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value)))
    throw new Error(`DynamoDB cannot store this ${value.constructor.name}`);
  const copy = {};
  for (const name in value) if (value[name] !== undefined) copy[name] = stored(value[name]);
  return Object.freeze(copy);
}

const valueAt = (item, path) => path.split('.').reduce((value, name) => value?.[name], item);

const OPERATORS = {
  '=': (a, b) => a === b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};

function holds(condition, item) {
  if (!condition) return true;
  const value = condition.path && valueAt(item, condition.path);
  switch (condition.test) {
    case 'exists':
      return value !== undefined;
    case 'absent':
      return value === undefined;
    case 'empty':
      return value?.length === 0;
    case 'compare':
      return typeof value === typeof condition.value && OPERATORS[condition.operator](value, condition.value);
    case 'same':
      return value !== undefined && value === valueAt(item, condition.otherPath);
    case 'all':
      return condition.conditions.every((each) => holds(each, item));
    case 'any':
      return condition.conditions.some((each) => holds(each, item));
  }
}

function isInRange(sortKey, range) {
  if (!range) return true;
  if ('below' in range) return sortKey < range.below;
  if ('above' in range) return sortKey > range.above;
  if ('prefix' in range) return sortKey.startsWith(range.prefix);
  return sortKey >= range.between[0] && sortKey <= range.between[1];
}

const only = (names, item) => Object.fromEntries(names.map((name) => [name, item[name]]));
const idOf = ({ pk, sk }) => `${pk}\0${sk}`;
const sizeOf = (item) => JSON.stringify(item).length;

/** One page of `items`, in the order of the attributes `keyNames`. */
function pageOf(items, keyNames, { descending, limit = Number.POSITIVE_INFINITY, after, filter }) {
  if (limit < 1) throw new Error('A limit must be at least 1');
  const placeOf = (item) => keyNames.map((name) => item[name]).join('\0');
  const isBefore = (a, b) => (descending ? placeOf(a) > placeOf(b) : placeOf(a) < placeOf(b));
  const read = [];
  let bytes = 0;
  const isFull = () => read.length >= limit || bytes >= PAGE_BYTES;
  for (const item of items.toSorted((a, b) => (isBefore(a, b) ? -1 : 1))) {
    if (isFull()) break;
    if (after && !isBefore(after, item)) continue;
    read.push(item);
    bytes += sizeOf(item);
  }
  return {
    items: read.filter((item) => holds(filter, item)),
    readCount: read.length,
    next: isFull() ? only(keyNames, read.at(-1)) : undefined,
  };
}

/**
 * Each call takes effect at once, and returns its answer instead of a promise. Whoever hands the table to the storage
 * code decides when each call happens. Like DynamoDB, it keeps an expired item until something deletes it.
 */
export class MemoryTable {
  #items = new Map();
  /** The items of each partition, of the table and of its indexes. */
  #partitions = new Map();

  /** Every item, expired or not. This is for tests, and no part of the interface. */
  items() {
    return [...this.#items.values()];
  }

  #partitionsOf(item) {
    return [TABLE_KEYS, ...Object.values(indexes)].flatMap(({ partitionKey, sortKey }) => {
      const keys = [item[partitionKey], item[sortKey]];
      if (keys.some((key) => key !== undefined && (typeof key !== 'string' || key === '')))
        throw new Error('A key must be a string that is not empty');
      if (keys.includes(undefined)) return [];
      const name = `${partitionKey} ${keys[0]}`;
      return this.#partitions.get(name) ?? this.#partitions.set(name, new Set()).get(name);
    });
  }

  #write(given) {
    const item = stored(given);
    if (sizeOf(item) > LARGEST_ITEM_BYTES) throw new Error('The item is larger than 400 KB');
    const partitions = this.#partitionsOf(item);
    this.delete(item);
    for (const partition of partitions) partition.add(item);
    this.#items.set(idOf(item), item);
    return item;
  }

  get(key) {
    return this.#items.get(idOf(key));
  }

  getMany(keys) {
    if (keys.length < 1 || keys.length > 100 || new Set(keys.map(idOf)).size < keys.length)
      throw new Error('A batch must have from 1 to 100 different keys');
    return { items: keys.flatMap((key) => this.get(key) ?? []), unread: [] };
  }

  put(item, condition) {
    if (!holds(condition, this.get(item))) return false;
    this.#write(item);
    return true;
  }

  update(key, { set = {}, copy = {}, remove = [], condition }) {
    const found = this.get(key);
    const changes = [
      ...Object.entries(set).filter(([, value]) => value !== undefined),
      ...Object.entries(copy).map(([name, { from, otherwise }]) => [
        name,
        found && from in found ? found[from] : otherwise,
      ]),
      ...remove.map((name) => [name, undefined]),
    ];
    const names = ['pk', 'sk', ...changes.map(([name]) => name)];
    if (changes.length === 0 || new Set(names).size < names.length)
      throw new Error('An update must name at least one attribute, none twice, and no key');
    if (!holds(condition, found)) return { outcome: 'condition_failed', found };
    return { outcome: 'updated', item: this.#write({ ...key, ...found, ...Object.fromEntries(changes) }) };
  }

  delete(key, condition) {
    const found = this.get(key);
    if (!found || !holds(condition, found)) return;
    for (const partition of this.#partitionsOf(found)) partition.delete(found);
    this.#items.delete(idOf(key));
  }

  query({ index, partition, range, ...paging }) {
    const { partitionKey, sortKey } = index ? indexes[index] : TABLE_KEYS;
    const all = [...(this.#partitions.get(`${partitionKey} ${partition}`) ?? [])];
    const inRange = all.filter((item) => isInRange(item[sortKey], range));
    if (!index) return pageOf(inRange, ['pk', 'sk'], paging);
    const keyNames = [partitionKey, sortKey, 'pk', 'sk'];
    const entries = inRange.map((item) => only(keyNames, item));
    return pageOf(entries, keyNames, paging);
  }

  scanKeys(scan) {
    const page = pageOf(this.items(), ['pk', 'sk'], scan);
    return { ...page, items: page.items.map((item) => only(['pk', 'sk'], item)) };
  }
}

/** The interface's methods, with the operation of DynamoDB that each stands for. */
export const TABLE_OPERATIONS = {
  get: 'GetItem',
  getMany: 'BatchGetItem',
  put: 'PutItem',
  update: 'UpdateItem',
  delete: 'DeleteItem',
  query: 'Query',
  scanKeys: 'Scan',
};

/** A `Table` for the storage code, which hands each call to `send` as its method's name and its arguments. */
export const tableThrough = (send) =>
  Object.fromEntries(Object.keys(TABLE_OPERATIONS).map((method) => [method, (...given) => send(method, given)]));
