import { setTimeout as sleep } from 'node:timers/promises';
import {
  CreateTableCommand,
  type CreateTableCommandInput,
  DescribeTableCommand,
  DynamoDBClient,
  ListTablesCommand,
} from '@aws-sdk/client-dynamodb';
import { CreateTopicCommand, SNSClient } from '@aws-sdk/client-sns';
import { CreateQueueCommand, SQSClient } from '@aws-sdk/client-sqs';
import * as z from 'zod';
import { clientConfigFor } from '../../running-gateway.ts';
import type { Template } from '../template.ts';
import { endLeases } from './leases.ts';
import { permissionsByFunction } from './roles.ts';
import type { LocalAws } from './services.ts';
import { subscribeQueues } from './subscriptions.ts';
import { repairIndexes } from './table-indexes.ts';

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

async function createQueues(template: Template, sqs: SQSClient): Promise<void> {
  const shape = {
    VisibilityTimeout: z.number(),
    MessageRetentionPeriod: z.number(),
    RedrivePolicy: z.unknown().optional(),
  };
  // A dead-letter queue has to exist before the queue that names it.
  const queues = template
    .resources('AWS::SQS::Queue', shape)
    .sort((a, b) => Number(!b.properties.RedrivePolicy) - Number(!a.properties.RedrivePolicy));
  for (const { id, properties } of queues) {
    const Attributes = Object.fromEntries(
      Object.entries(properties).map(([name, value]) => [name, JSON.stringify(value)]),
    );
    await sqs.send(new CreateQueueCommand({ QueueName: id, Attributes }));
  }
}

/** Does CloudFormation's part: creates the template's table, queues, topics, subscriptions, secrets and roles. */
export async function provision(
  template: Template,
  aws: LocalAws,
  { wasKilled }: { wasKilled: boolean },
): Promise<{ isNew: boolean }> {
  const config = clientConfigFor(aws.endpoint);
  const sns = new SNSClient(config);
  const sqs = new SQSClient(config);
  const dynamoDb = new DynamoDBClient(config);
  const tableName = tableNameIn(template);
  const isNew = !(await dynamoDb.send(new ListTablesCommand())).TableNames?.includes(tableName);
  if (isNew) await createTable(template, dynamoDb);
  else {
    if (wasKilled) await repairIndexes(dynamoDb, tableName);
    await endLeases(dynamoDb, tableName);
  }
  await createQueues(template, sqs);
  for (const { id } of template.resources('AWS::SNS::Topic', {})) await sns.send(new CreateTopicCommand({ Name: id }));
  await subscribeQueues(template, { sns, sqs }, aws.keptMessages);
  aws.secrets.generateMissing(template);
  aws.permissions = permissionsByFunction(template);
  return { isNew };
}
