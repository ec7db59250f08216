import {
  BatchGetItemCommand,
  DeleteItemCommand,
  DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  ScanCommand,
  UpdateItemCommand,
} from '@aws-sdk/client-dynamodb';
import { marshall, unmarshall } from '@aws-sdk/util-dynamodb';
import { clientConfig } from '../client-config.ts';
import { variable } from '../environment.ts';
import { TTL_ATTRIBUTE } from './layout.ts';

export type Item = Record<string, unknown>;
export type Key = { pk: string; sk: string };

/** What an expression's `:values` and `#names` stand for. */
interface Placeholders {
  readonly values?: Item;
  readonly names?: Record<string, string>;
}

interface Conditional extends Placeholders {
  readonly condition?: string;
}

interface Query extends Placeholders {
  readonly keyCondition: string;
  /** Without one, the read is of the table, and consistent. */
  readonly index?: string;
  readonly descending?: boolean;
  readonly limit?: number;
  /** Items that fail it are still read and paid for, but not sent. */
  readonly filter?: string;
}

const TableName = variable('TABLE_NAME');
// Not the document client, which cannot reuse its middleware from one call to the next.
const client = new DynamoDBClient(clientConfig);

const encode = (item: Item) => marshall(item, { removeUndefinedValues: true });

const common = ({ values, names, condition }: Conditional) => ({
  TableName,
  ConditionExpression: condition,
  ExpressionAttributeNames: names,
  ExpressionAttributeValues: values && encode(values),
});

function isLive(item: Item): boolean {
  const ttl = item[TTL_ATTRIBUTE];
  return typeof ttl !== 'number' || ttl * 1000 > Date.now();
}

/** A failed condition is an answer, not a fault. */
async function unlessConditionFails<Output>(write: Promise<Output>): Promise<Output | undefined> {
  try {
    return await write;
  } catch (error) {
    if (error instanceof Error && error.name === 'ConditionalCheckFailedException') return undefined;
    throw error;
  }
}

/** A consistent read that does not see expired items. */
export async function getItem(key: Key): Promise<Item | undefined> {
  const { Item } = await client.send(new GetItemCommand({ TableName, Key: encode(key), ConsistentRead: true }));
  const item = Item && unmarshall(Item);
  return item && isLive(item) ? item : undefined;
}

/**
 * Up to 100 consistent reads in one call. DynamoDB may leave some unread.
 * https://docs.aws.amazon.com/amazondynamodb/latest/APIReference/API_BatchGetItem.html
 */
export async function getItems(keys: readonly Key[]): Promise<{ items: Item[]; unread: Item[] }> {
  if (keys.length === 0) return { items: [], unread: [] };
  const RequestItems = { [TableName]: { Keys: keys.map(encode), ConsistentRead: true } };
  const { Responses, UnprocessedKeys } = await client.send(new BatchGetItemCommand({ RequestItems }));
  return {
    items: (Responses?.[TableName] ?? []).map((item) => unmarshall(item)).filter(isLive),
    unread: (UnprocessedKeys?.[TableName]?.Keys ?? []).map((key) => unmarshall(key)),
  };
}

/** False when the condition failed. */
export async function putItem(item: Item, conditional: Conditional): Promise<boolean> {
  const command = new PutItemCommand({ ...common(conditional), Item: encode(item) });
  return (await unlessConditionFails(client.send(command))) !== undefined;
}

/** The item as updated, or undefined when the condition failed. */
export async function updateItem(
  key: Key,
  UpdateExpression: string,
  conditional: Conditional,
): Promise<Item | undefined> {
  const command = new UpdateItemCommand({
    ...common(conditional),
    Key: encode(key),
    UpdateExpression,
    ReturnValues: 'ALL_NEW',
  });
  const updated = (await unlessConditionFails(client.send(command)))?.Attributes;
  return updated && unmarshall(updated);
}

/** Does nothing when the condition fails. */
export async function deleteItem(key: Key, conditional: Conditional = {}): Promise<void> {
  await unlessConditionFails(client.send(new DeleteItemCommand({ ...common(conditional), Key: encode(key) })));
}

interface Page {
  readonly items: Item[];
  /** With the items that failed the filter. */
  readonly readCount: number;
  /** Where the next page begins, if there is one. */
  readonly next: Item | undefined;
}

/** Reads 1 MB at most. */
export async function queryPage(
  { keyCondition, index, descending, limit, filter, ...placeholders }: Query,
  after?: Item,
): Promise<Page> {
  const {
    Items = [],
    ScannedCount = 0,
    LastEvaluatedKey,
  } = await client.send(
    new QueryCommand({
      ...common(placeholders),
      KeyConditionExpression: keyCondition,
      FilterExpression: filter,
      IndexName: index,
      ConsistentRead: !index,
      ScanIndexForward: !descending,
      Limit: limit,
      ExclusiveStartKey: after && encode(after),
    }),
  );
  const items = Items.map((item) => unmarshall(item)).filter(isLive);
  return { items, readCount: ScannedCount, next: LastEvaluatedKey && unmarshall(LastEvaluatedKey) };
}

/** Follows the pages until `limit` items have been read, or to the end. */
export async function queryItems({ limit, ...query }: Query): Promise<Item[]> {
  const items: Item[] = [];
  let page: Page | undefined;
  do {
    page = await queryPage({ ...query, limit: limit && limit - items.length }, page?.next);
    items.push(...page.items);
  } while (page.next && items.length < (limit ?? Number.POSITIVE_INFINITY));
  return items;
}

/** Reads `limit` items of the whole table, and gives the keys of those that pass the filter. */
export async function scanKeys(filter: string, limit: number, after?: Key): Promise<{ keys: Key[]; next?: Key }> {
  const { Items = [], LastEvaluatedKey } = await client.send(
    new ScanCommand({
      TableName,
      FilterExpression: filter,
      ProjectionExpression: 'pk, sk',
      Limit: limit,
      ExclusiveStartKey: after && encode(after),
    }),
  );
  const toKey = ({ pk, sk }: (typeof Items)[number]): Key => ({ pk: pk?.S ?? '', sk: sk?.S ?? '' });
  return { keys: Items.map(toKey), next: LastEvaluatedKey && toKey(LastEvaluatedKey) };
}
