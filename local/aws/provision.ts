// Does for the local run what CloudFormation does in a deploy: creates the table and the queues that the template
// describes. services.ts calls it at every start, and again for the table after a reset.

import { setTimeout as sleep } from 'node:timers/promises';
import {
  CreateTableCommand,
  type CreateTableCommandInput,
  DescribeTableCommand,
  type DynamoDBClient,
  ListTablesCommand,
  PutItemCommand,
  paginateScan,
} from '@aws-sdk/client-dynamodb';
import type { CreateQueueRequest } from '@aws-sdk/client-sqs';
import * as z from 'zod';
import { indexes } from '../../shared/aws/table/layout.ts';
import type { Template } from '../template.ts';
import { repairIndexes, scan } from './table-indexes.ts';
import type { UsedShards } from './used-shards.ts';

/**
 * Ends every lease that the last run left in the table. A lease reserves a purchase for the function that is validating
 * it. No function outlives a local run, so waiting for these leases to expire would only delay their purchases.
 * `holder` is the stored name of a lease's id.
 */
async function endLeases(client: DynamoDBClient, TableName: string): Promise<void> {
  const leased = {
    TableName,
    FilterExpression: 'attribute_exists(#lease.holder)',
    ExpressionAttributeNames: { '#lease': 'lease' },
  };
  for await (const { Items = [] } of paginateScan({ client }, leased)) {
    for (const item of Items)
      await client.send(new PutItemCommand({ TableName, Item: { ...item, lease: { NULL: true } } }));
  }
}

/** The name of the stack's one table. */
export function tableNameIn(template: Template): string {
  return template.only('AWS::DynamoDB::Table', {}).id;
}

/** Creates the template's table, and waits until it can be used. */
export async function createTable(template: Template, dynamoDb: DynamoDBClient): Promise<void> {
  const { id: TableName, properties } = template.only('AWS::DynamoDB::Table', {
    KeySchema: z.unknown(),
    AttributeDefinitions: z.unknown(),
    GlobalSecondaryIndexes: z.unknown(),
    BillingMode: z.string(),
  });
  await dynamoDb.send(new CreateTableCommand({ TableName, ...properties } as CreateTableCommandInput));
  while ((await dynamoDb.send(new DescribeTableCommand({ TableName }))).Table?.TableStatus !== 'ACTIVE') await sleep(1);
}

/**
 * Creates the table, or prepares the one that the last run left in the data folder. For an existing table, it repairs
 * the indexes if that run was killed, and ends the leases. It also records in `usedShards` which index partitions hold
 * entries, because a query of any other is answered as empty without being run.
 */
export async function openTable(
  template: Template,
  dynamoDb: DynamoDBClient,
  { wasKilled, usedShards }: { wasKilled: boolean; usedShards: UsedShards },
): Promise<{ isNew: boolean }> {
  const tableName = tableNameIn(template);
  const isNew = !(await dynamoDb.send(new ListTablesCommand())).TableNames?.includes(tableName);
  if (isNew) await createTable(template, dynamoDb);
  else {
    if (wasKilled) await repairIndexes(dynamoDb, tableName);
    await endLeases(dynamoDb, tableName);
    for (const { name } of Object.values(indexes))
      usedShards.addAllIn(JSON.stringify(await scan(dynamoDb, tableName, name)));
  }
  return { isNew };
}

/** The requests that create the template's queues, in the order in which they must be sent. */
export function queuesToCreate(template: Template): CreateQueueRequest[] {
  const shape = {
    VisibilityTimeout: z.number(),
    MessageRetentionPeriod: z.number(),
    RedrivePolicy: z.unknown().optional(),
  };
  // A dead-letter queue has to exist before the queue that names it.
  const queues = template
    .resources('AWS::SQS::Queue', shape)
    .sort((a, b) => Number(!b.properties.RedrivePolicy) - Number(!a.properties.RedrivePolicy));
  return queues.map(({ id, properties }) => ({
    QueueName: id,
    Attributes: Object.fromEntries(Object.entries(properties).map(([name, value]) => [name, JSON.stringify(value)])),
  }));
}
