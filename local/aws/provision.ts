// Does CloudFormation's part for the table and the queues of a template.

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
 * A lease reserves a purchase for the function that is validating it. No function outlives a local run, so a new run
 * ends the leases that the last one left instead of waiting for them to expire.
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

/** Creates the table, or puts in order the one that the last run left in the data folder. */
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

/** The requests that create the queues, in an order that works. */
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
