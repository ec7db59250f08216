import * as z from 'zod/mini';
import { queryAll } from './storage.ts';
import type { Table } from './table.ts';

const hitSchema = z.object({ pk: z.string(), lookupSort: z.string() });

interface LookupRange {
  /** Only entries that sort below this. */
  readonly before?: string | undefined;
  readonly descending?: boolean;
  readonly limit?: number;
}

/**
 * Reads one key of the lookup index, which may lag the table by a moment.
 * https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/HowItWorks.ReadConsistency.html
 */
export async function lookUp(
  table: Table,
  key: string,
  { before, descending, limit }: LookupRange = {},
): Promise<z.infer<typeof hitSchema>[]> {
  const range = before ? { below: before } : undefined;
  const items = await queryAll(table, { index: 'lookup', partition: key, range, descending, limit });
  return items.map((item) => hitSchema.parse(item));
}
