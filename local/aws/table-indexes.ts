// Reads and repairs the indexes of the local run's table, which the package dynalite simulates. provision.ts runs the
// repair at start-up if the last run was killed.

import {
  type AttributeValue,
  DeleteItemCommand,
  DescribeTableCommand,
  type DynamoDBClient,
  PutItemCommand,
  paginateScan,
} from '@aws-sdk/client-dynamodb';

type Item = Record<string, AttributeValue>;

/** Reads every item of a table, or every entry of one of its indexes. */
export async function scan(client: DynamoDBClient, TableName: string, IndexName?: string): Promise<Item[]> {
  const items: Item[] = [];
  for await (const page of paginateScan({ client }, { TableName, IndexName })) items.push(...(page.Items ?? []));
  return items;
}

/**
 * Makes every index agree with the table again. dynalite changes an item and its index entries in separate steps, so a
 * run that was killed between them can leave an entry missing, or leave an outdated one in place.
 */
export async function repairIndexes(client: DynamoDBClient, TableName: string): Promise<void> {
  const { Table } = await client.send(new DescribeTableCommand({ TableName }));
  const items = await scan(client, TableName);
  for (const { IndexName, KeySchema = [] } of Table?.GlobalSecondaryIndexes ?? []) {
    const attributes = [...KeySchema, ...(Table?.KeySchema ?? [])].map(({ AttributeName = '' }) => AttributeName);
    const entryOf = (item: Item): string => JSON.stringify(attributes.map((name) => item[name]));
    const entries = await scan(client, TableName, IndexName);
    const [present, expected] = [new Set(entries.map(entryOf)), new Set(items.map(entryOf))];
    // An index cannot be written directly: an entry goes only when an item that has its keys is replaced or deleted. So
    // an item is first written with the outdated entry's keys. It is then replaced with the true item, or deleted if
    // there is none.
    for (const entry of entries.filter((each) => !expected.has(entryOf(each)))) {
      const { pk, sk } = entry;
      const Item = items.find((item) => item.pk?.S === pk?.S && item.sk?.S === sk?.S);
      await client.send(new PutItemCommand({ TableName, Item: { ...Item, ...entry } }));
      if (Item) await client.send(new PutItemCommand({ TableName, Item }));
      else if (pk && sk) await client.send(new DeleteItemCommand({ TableName, Key: { pk, sk } }));
    }
    // An item belongs in an index if it has all the index's keys. Writing it again unchanged adds its missing entry.
    const missing = items.filter((item) => attributes.every((name) => name in item) && !present.has(entryOf(item)));
    for (const Item of missing) await client.send(new PutItemCommand({ TableName, Item }));
  }
}
