import {
  type AttributeValue,
  DeleteItemCommand,
  DescribeTableCommand,
  type DynamoDBClient,
  PutItemCommand,
  paginateScan,
} from '@aws-sdk/client-dynamodb';

type Item = Record<string, AttributeValue>;

export async function scan(client: DynamoDBClient, TableName: string, IndexName?: string): Promise<Item[]> {
  const items: Item[] = [];
  for await (const page of paginateScan({ client }, { TableName, IndexName })) items.push(...(page.Items ?? []));
  return items;
}

/** dynalite changes an item and its index entries in separate steps, so a killed run can lack an entry or keep an old one. */
export async function repairIndexes(client: DynamoDBClient, TableName: string): Promise<void> {
  const { Table } = await client.send(new DescribeTableCommand({ TableName }));
  const items = await scan(client, TableName);
  for (const { IndexName, KeySchema = [] } of Table?.GlobalSecondaryIndexes ?? []) {
    const attributes = [...KeySchema, ...(Table?.KeySchema ?? [])].map(({ AttributeName = '' }) => AttributeName);
    const entryOf = (item: Item): string => JSON.stringify(attributes.map((name) => item[name]));
    const entries = await scan(client, TableName, IndexName);
    const [present, rightful] = [new Set(entries.map(entryOf)), new Set(items.map(entryOf))];
    // Only replacing an item removes its entry, so an old entry is first made into an item again.
    for (const entry of entries.filter((each) => !rightful.has(entryOf(each)))) {
      const { pk, sk } = entry;
      const Item = items.find((item) => item.pk?.S === pk?.S && item.sk?.S === sk?.S);
      await client.send(new PutItemCommand({ TableName, Item: { ...Item, ...entry } }));
      if (Item) await client.send(new PutItemCommand({ TableName, Item }));
      else if (pk && sk) await client.send(new DeleteItemCommand({ TableName, Key: { pk, sk } }));
    }
    const missing = items.filter((item) => attributes.every((name) => name in item) && !present.has(entryOf(item)));
    for (const Item of missing) await client.send(new PutItemCommand({ TableName, Item }));
  }
}
