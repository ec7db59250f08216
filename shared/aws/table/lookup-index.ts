// Reads the table's `lookup` index, which finds items by something other than their own key, such as purchases by
// status. An item is in the index if it has the attributes `lookupKey` and `lookupSort`. The second is text that orders
// the items and says which each is, such as a time followed by a purchase id.

import * as z from 'zod/mini';
import { queryAll } from './storage.ts';
import type { Table } from './table.ts';

const hitSchema = z.object({ pk: z.string(), lookupSort: z.string() });

interface LookupOptions {
  /** Limits the result to the items whose `lookupSort` is below this value. */
  readonly before?: string | undefined;
  readonly descending?: boolean;
  readonly limit?: number;
}

/**
 * Finds the items whose `lookupKey` is `key`, in the order of their `lookupSort`. It returns only each item's partition
 * key and `lookupSort`. The index may lag slightly behind the table, so it can miss a new item, or still list one that
 * has changed. https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/HowItWorks.ReadConsistency.html
 */
export async function lookUp(
  table: Table,
  key: string,
  { before, descending, limit }: LookupOptions = {},
): Promise<z.infer<typeof hitSchema>[]> {
  const range = before ? { below: before } : undefined;
  const items = await queryAll(table, { index: 'lookup', partition: key, range, descending, limit });
  return items.map((item) => hitSchema.parse(item));
}
