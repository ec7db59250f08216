// Starts the AWS services that a local run simulates, all behind one loopback endpoint. The package dynalite simulates
// DynamoDB, the package fauxqs simulates SQS and SNS, and secrets-manager.ts simulates Secrets Manager. Each call is
// first checked against the calling function's role.

import { existsSync } from 'node:fs';
import { Agent, type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { SNSClient } from '@aws-sdk/client-sns';
import { SQS } from '@aws-sdk/client-sqs';
import { type BuildAppOptions, buildApp } from 'fauxqs';
import { indexes } from '../../shared/aws/table/layout.ts';
import type { LocalClock } from '../clock.ts';
import { serve } from '../http.ts';
import { clientConfigFor, runningFile } from '../running-gateway.ts';
import { type AwsAnswer, type AwsCall, type AwsRequest, jsonAnswer, readCall } from './call.ts';
import { startDynamoDb } from './dynamodb.ts';
import { Iam } from './iam.ts';
import { KeptMessages } from './kept-messages.ts';
import type { LocalAws } from './local-aws.ts';
import { createTable, openTable, queuesToCreate, tableNameIn } from './provision.ts';
import { PublishedEvents } from './published-events.ts';
import { Queues } from './queues.ts';
import { SecretsManager } from './secrets-manager.ts';
import { createTopics } from './subscriptions.ts';
import { scan } from './table-indexes.ts';

/** Passes a request on to another HTTP server, and returns that server's answer. */
async function forward(url: string, agent: Agent, { headers, body }: AwsRequest): Promise<AwsAnswer> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    request(url, { method: 'POST', headers, agent }, resolve).on('error', reject).end(body);
  });
  return { status: response.statusCode ?? 500, headers: response.headers, body: await text(response) };
}

/** Starts the services, with their data in `dataDir`. The table, queues and topics exist only after `provision`. */
export async function startAws(dataDir: string, clock: LocalClock): Promise<LocalAws> {
  const dynamoDb = await startDynamoDb(dataDir);
  const queues = new Queues(clock);
  const keptMessages = new KeptMessages(dataDir);
  const stores = { sqsStore: queues.store } as BuildAppOptions['stores'];
  const fauxqs = buildApp({ logger: false, stores });
  const fauxqsUrl = await fauxqs.listen({ host: '127.0.0.1', port: 0 });
  const agent = new Agent({ keepAlive: true, timeout: 30_000 });

  /**
   * Hands a permitted call to its service. Calls to SQS and SNS are also shown to `keptMessages`, which copies the
   * webhook's messages to disk.
   */
  async function carryOut(call: AwsCall, sent: AwsRequest): Promise<AwsAnswer> {
    if (call.service === 'secretsmanager') return aws.secrets.answer(call);
    if (call.service === 'dynamodb') return dynamoDb.answer(call, sent);
    keptMessages.before(call);
    const answer = await forward(fauxqsUrl, agent, sent);
    if (answer.status === 200) keptMessages.after(call, answer.body);
    aws.onQueueChange?.();
    if (call.operation === 'Publish' && answer.status === 200) aws.events.add(call);
    return answer;
  }

  async function answerTo(sent: AwsRequest): Promise<AwsAnswer> {
    try {
      const call = readCall(sent);
      const answer = await aws.iam.pass(call, () => carryOut(call, sent));
      // The answer is dated by the local run's clock, which the functions use too. If the date were far from its own,
      // the SDK would blame a failed call on clock skew and repeat it.
      return { ...answer, headers: { ...answer.headers, date: new Date(clock.now()).toUTCString() } };
    } catch (error) {
      return jsonAnswer(500, { message: String(error) });
    }
  }

  const server = await serve(async ({ headers }, body, response) => {
    const answer = await answerTo({ headers, body: body.toString() });
    response.writeHead(answer.status, answer.headers).end(answer.body);
  });
  const config = clientConfigFor(server.url);
  const [table, sqs, sns] = [new DynamoDBClient(config), new SQS(config), new SNSClient(config)];

  const aws: LocalAws = {
    endpoint: server.url,
    iam: new Iam(),
    secrets: new SecretsManager(dataDir),
    events: new PublishedEvents(dataDir),
    queues,
    sqs,
    onQueueChange: undefined,
    answer: answerTo,

    async provision(template) {
      // A run removes this file when it stops, so the file is still there only if the last run was killed.
      const wasKilled = existsSync(runningFile(dataDir));
      const opened = await openTable(template, table, { wasKilled, usedShards: dynamoDb.usedShards });
      for (const queue of queuesToCreate(template)) await sqs.createQueue(queue);
      await createTopics(template, { sns, sqs }, keptMessages);
      return opened;
    },

    async readDueIndex(template) {
      const { name, partitionKey, sortKey } = indexes.due;
      const entries = await scan(table, tableNameIn(template), name);
      return entries.map((entry) => ({ shard: entry[partitionKey]?.S ?? '', position: entry[sortKey]?.S ?? '' }));
    },

    async reset(template) {
      server.dropConnections();
      await dynamoDb.clear();
      for (const each of [queues, aws.events, keptMessages]) each.clear();
      await createTable(template, table);
    },

    async stop() {
      await server.stop();
      await Promise.all([fauxqs.close(), dynamoDb.stop()]);
      agent.destroy();
    },
  };
  return aws;
}
