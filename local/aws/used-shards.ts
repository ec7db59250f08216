import * as z from 'zod';
import type { AwsCall } from './call.ts';

/**
 * Matches the name of a shard, such as `pending#3`, where it is a string value in DynamoDB's JSON. A shard is one of
 * several partitions over which an index spreads its writes.
 */
const SHARD_IN_JSON = /(?<="S":")[^"]+#\d(?=")/g;
const READS = ['GetItem', 'BatchGetItem', 'Query', 'Scan'];

const indexQuerySchema = z.object({
  IndexName: z.string(),
  KeyConditionExpression: z.string(),
  ExpressionAttributeValues: z.record(z.string(), z.unknown()),
});

/**
 * A shortcut for the local run's table. It records which shards of the indexes may hold an entry, so that a query of
 * any other shard can be answered as empty without being run.
 *
 * Every sweep queries over a hundred shards, and in a quiet gateway nearly all of them have never been written. That is
 * cheap in DynamoDB, but dynalite, which simulates it, opens a cursor on disk for each. A shard counts as used once any
 * write has mentioned it, even a write that failed, so the shortcut can never hide an entry.
 */
export class UsedShards {
  readonly #used = new Set<string>();

  /** Records as used every shard that is named in a piece of DynamoDB's JSON. */
  addAllIn(json: string): void {
    for (const [shard] of json.matchAll(SHARD_IN_JSON)) this.#used.add(shard);
  }

  /**
   * Records the shards that a write mentions. Call this before the write is carried out, so that no query can miss its
   * entry.
   */
  recordCall({ operation, input }: AwsCall): void {
    if (!READS.includes(operation)) this.addAllIn(JSON.stringify(input));
  }

  /** True if the call queries an index for a shard that no write has mentioned, and so can find nothing. */
  isQueryOfUnusedShard({ operation, input }: AwsCall): boolean {
    const query = operation === 'Query' ? indexQuerySchema.safeParse(input).data : undefined;
    if (!query) return false;
    // A key condition begins with the partition key, as in `#key = :value`. That placeholder's value is the shard.
    const [, placeholder = ''] = /^\S+ = (:\w+)/.exec(query.KeyConditionExpression) ?? [];
    const [shard] = JSON.stringify(query.ExpressionAttributeValues[placeholder] ?? null).match(SHARD_IN_JSON) ?? [];
    return shard !== undefined && !this.#used.has(shard);
  }

  clear(): void {
    this.#used.clear();
  }
}
