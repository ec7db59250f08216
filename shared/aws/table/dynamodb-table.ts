// Implements the `Table` interface with DynamoDB. Each method makes one call, and converts between plain objects and
// DynamoDB's typed attribute values. `table.ts` says what each method promises.

import {
  type AttributeValue,
  BatchGetItemCommand,
  ConditionalCheckFailedException,
  DeleteItemCommand,
  DynamoDBClient,
  type DynamoDBClientConfig,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  type QueryCommandOutput,
  ScanCommand,
  UpdateItemCommand,
} from '@aws-sdk/client-dynamodb';
import { marshall, unmarshall } from '@aws-sdk/util-dynamodb';
import type { Condition } from './conditions.ts';
import { Expressions } from './expressions.ts';
import { indexes } from './layout.ts';
import type { Item, Page, Table } from './table.ts';

type EncodedItem = Record<string, AttributeValue>;

const encode = (item: Item): EncodedItem => marshall(item, { removeUndefinedValues: true });
const decodeAll = (items: EncodedItem[] = []): Item[] => items.map((item) => unmarshall(item));

/**
 * Builds the expression fields of a request. `write` makes the expressions, in which names and values are placeholders
 * such as `#0` and `:0`, and this function adds the two maps that say what the placeholders stand for.
 */
function withPlaceholders<Fields>(write: (expressions: Expressions) => Fields) {
  const expressions = new Expressions();
  const fields = write(expressions);
  const { names, values } = expressions;
  return { ...fields, ExpressionAttributeNames: names, ExpressionAttributeValues: values && encode(values) };
}

const onCondition = (condition: Condition | undefined) =>
  withPlaceholders((expressions) => ({ ConditionExpression: condition && expressions.condition(condition) }));

/**
 * The `catch` handler for a write. A failed condition is an expected result, so it is returned. Other errors are
 * thrown.
 */
function failedCondition(error: unknown): ConditionalCheckFailedException {
  if (error instanceof ConditionalCheckFailedException) return error;
  throw error;
}

function toPage({ Items, ScannedCount = 0, LastEvaluatedKey }: QueryCommandOutput): Page {
  return { items: decodeAll(Items), readCount: ScannedCount, next: LastEvaluatedKey && unmarshall(LastEvaluatedKey) };
}

export function createDynamoDbTable(TableName: string, config: DynamoDBClientConfig): Table {
  // The plain client is used, and not the SDK's document client, which cannot reuse its middleware from one call to the
  // next.
  const client = new DynamoDBClient(config);

  return {
    async get(key) {
      const { Item } = await client.send(new GetItemCommand({ TableName, Key: encode(key), ConsistentRead: true }));
      return Item && unmarshall(Item);
    },

    async getMany(keys) {
      const RequestItems = { [TableName]: { Keys: keys.map(encode), ConsistentRead: true } };
      const { Responses, UnprocessedKeys } = await client.send(new BatchGetItemCommand({ RequestItems }));
      return { items: decodeAll(Responses?.[TableName]), unread: decodeAll(UnprocessedKeys?.[TableName]?.Keys) };
    },

    async put(item, condition) {
      const command = new PutItemCommand({ TableName, Item: encode(item), ...onCondition(condition) });
      const answer = await client.send(command).catch(failedCondition);
      return !(answer instanceof ConditionalCheckFailedException);
    },

    async update(key, update) {
      const command = new UpdateItemCommand({
        TableName,
        Key: encode(key),
        ...withPlaceholders((expressions) => ({
          UpdateExpression: expressions.update(update),
          ConditionExpression: update.condition && expressions.condition(update.condition),
        })),
        ReturnValues: 'ALL_NEW',
        // Has the item that failed the condition come back with the error. That saves a read, and uses no read
        // capacity.
        // https://docs.aws.amazon.com/amazondynamodb/latest/APIReference/API_UpdateItem.html
        ReturnValuesOnConditionCheckFailure: 'ALL_OLD',
      });
      const answer = await client.send(command).catch(failedCondition);
      return answer instanceof ConditionalCheckFailedException
        ? { outcome: 'condition_failed', found: answer.Item && unmarshall(answer.Item) }
        : { outcome: 'updated', item: unmarshall(answer.Attributes ?? {}) };
    },

    async delete(key, condition) {
      const command = new DeleteItemCommand({ TableName, Key: encode(key), ...onCondition(condition) });
      await client.send(command).catch(failedCondition);
    },

    async query(query) {
      const { index, filter, descending, limit, after } = query;
      const command = new QueryCommand({
        TableName,
        IndexName: index && indexes[index].name,
        ...withPlaceholders((expressions) => ({
          KeyConditionExpression: expressions.keyCondition(query),
          FilterExpression: filter && expressions.condition(filter),
        })),
        // DynamoDB has no consistent reads of a global secondary index.
        ConsistentRead: !index,
        ScanIndexForward: !descending,
        Limit: limit,
        ExclusiveStartKey: after && encode(after),
      });
      return toPage(await client.send(command));
    },

    async scanKeys({ filter, limit, after }) {
      const command = new ScanCommand({
        TableName,
        ...withPlaceholders((expressions) => ({ FilterExpression: expressions.condition(filter) })),
        ProjectionExpression: 'pk, sk',
        Limit: limit,
        ExclusiveStartKey: after && encode(after),
      });
      return toPage(await client.send(command));
    },
  };
}
