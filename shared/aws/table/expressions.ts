import { type Condition, exists } from './conditions.ts';
import { indexes } from './layout.ts';
import type { Item, Query, SortRange, Update } from './table.ts';

/**
 * Turns conditions, updates and queries into the expression strings of one DynamoDB request. Every name and value in
 * them is a placeholder, such as `#0 = :0`, so that no attribute's name can clash with one of DynamoDB's reserved
 * words.
 *
 * Use one instance for each request. Write all of its expressions first, and then read `names` and `values`.
 * https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/Expressions.html
 */
export class Expressions {
  /** What the placeholders written so far stand for. A placeholder's number is its index in one of these lists. */
  readonly #names: string[] = [];
  readonly #values: unknown[] = [];

  /**
   * The request's `ExpressionAttributeNames`. It is undefined if there are none, because DynamoDB refuses an empty map.
   */
  get names(): Record<string, string> | undefined {
    return byPlaceholder('#', this.#names);
  }

  /** The request's `ExpressionAttributeValues`, as plain values. It too is undefined if there are none. */
  get values(): Item | undefined {
    return byPlaceholder(':', this.#values);
  }

  condition(condition: Condition): string {
    switch (condition.test) {
      case 'exists':
        return `attribute_exists(${this.#path(condition.path)})`;
      case 'absent':
        return `attribute_not_exists(${this.#path(condition.path)})`;
      case 'empty':
        return `size(${this.#path(condition.path)}) = ${this.#value(0)}`;
      case 'compare':
        return `${this.#path(condition.path)} ${condition.operator} ${this.#value(condition.value)}`;
      case 'same': {
        // The `attribute_exists` test is for dynalite, the DynamoDB emulator of the local run. Without it, dynalite
        // would find two absent attributes equal.
        const isPresent = this.condition(exists(condition.path));
        return `${isPresent} AND ${this.#path(condition.path)} = ${this.#path(condition.otherPath)}`;
      }
      case 'any':
        return condition.conditions.map((each) => this.condition(each)).join(' OR ');
      case 'all':
        // Only an OR inside an AND needs parentheses, because AND binds more tightly. No others are written, since each
        // level of parentheses makes dynalite several times slower.
        return condition.conditions
          .map((each) => (each.test === 'any' ? `(${this.condition(each)})` : this.condition(each)))
          .join(' AND ');
    }
  }

  update({ set = {}, copy = {}, remove = [] }: Update): string {
    const assignments = [
      ...Object.entries(copy).map(
        ([name, { from, otherwise }]) =>
          `${this.#name(name)} = if_not_exists(${this.#name(from)}, ${this.#value(otherwise)})`,
      ),
      ...Object.entries(set)
        .filter(([, value]) => value !== undefined)
        .map(([name, value]) => `${this.#name(name)} = ${this.#value(value)}`),
    ];
    const removals = remove.map((name) => this.#name(name));
    return [...clause('SET', assignments), ...clause('REMOVE', removals)].join(' ');
  }

  keyCondition({ index, partition, range }: Query): string {
    const { partitionKey, sortKey } = index ? indexes[index] : { partitionKey: 'pk', sortKey: 'sk' };
    const inPartition = `${this.#name(partitionKey)} = ${this.#value(partition)}`;
    return range ? `${inPartition} AND ${this.#range(this.#name(sortKey), range)}` : inPartition;
  }

  #range(sortKey: string, range: SortRange): string {
    if ('below' in range) return `${sortKey} < ${this.#value(range.below)}`;
    if ('above' in range) return `${sortKey} > ${this.#value(range.above)}`;
    if ('prefix' in range) return `begins_with(${sortKey}, ${this.#value(range.prefix)})`;
    return `${sortKey} BETWEEN ${this.#value(range.between[0])} AND ${this.#value(range.between[1])}`;
  }

  #name(name: string): string {
    if (!this.#names.includes(name)) this.#names.push(name);
    return `#${this.#names.indexOf(name)}`;
  }

  #path(path: string): string {
    const placeholders = path.split('.').map((name) => this.#name(name));
    return placeholders.join('.');
  }

  #value(value: unknown): string {
    return `:${this.#values.push(value) - 1}`;
  }
}

const clause = (keyword: string, parts: string[]): string[] =>
  parts.length > 0 ? [`${keyword} ${parts.join(', ')}`] : [];

function byPlaceholder<Value>(sign: string, list: Value[]): Record<string, Value> | undefined {
  return list.length > 0 ? Object.fromEntries(list.map((each, number) => [sign + number, each])) : undefined;
}
