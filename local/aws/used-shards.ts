import * as z from 'zod';
import type { AwsCall } from './call.ts';

/** A partition of an index that is one shard of several, such as `pending#3`, as it stands in a request's JSON. */
const SHARD_IN_JSON = /(?<="S":")[^"]+#\d(?=")/g;
const READS = ['GetItem', 'BatchGetItem', 'Query', 'Scan'];

const indexQuerySchema = z.object({
  IndexName: z.string(),
  KeyConditionExpression: z.string(),
  ExpressionAttributeValues: z.record(z.string(), z.unknown()),
});

/**
 * Knows which shards of the table's indexes may hold an entry, so that a query of any other can be answered at once.
 *
 * Every sweep queries over a hundred shards, and in a quiet gateway nearly all of them have never been written. DynamoDB
 * does not mind, but dynalite opens a cursor on disk for each. A shard counts as used once any write has mentioned it,
 * even a write that failed, so the shortcut can never hide an entry.
 */
export class UsedShards {
  readonly #used = new Set<string>();

  /** Takes note of every shard that is named in a piece of DynamoDB's JSON. */
  addAllIn(json: string): void {
    for (const [shard] of json.matchAll(SHARD_IN_JSON)) this.#used.add(shard);
  }

  /** Call this before the call is carried out. */
  noteCall({ operation, input }: AwsCall): void {
    if (!READS.includes(operation)) this.addAllIn(JSON.stringify(input));
  }

  isQueryOfUnusedShard({ operation, input }: AwsCall): boolean {
    const query = operation === 'Query' ? indexQuerySchema.safeParse(input).data : undefined;
    if (!query) return false;
    const [, placeholder = ''] = /^\S+ = (:\w+)/.exec(query.KeyConditionExpression) ?? [];
    const [shard] = JSON.stringify(query.ExpressionAttributeValues[placeholder] ?? null).match(SHARD_IN_JSON) ?? [];
    return shard !== undefined && !this.#used.has(shard);
  }

  clear(): void {
    this.#used.clear();
  }
}
