import { Agent, type IncomingMessage, request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { LocalClock } from '../clock.ts';
import { serve } from '../http.ts';
import { Journal } from '../journal.ts';
import { type AwsAnswer, type AwsCall, readCall } from './call.ts';
import { startDynamoDb } from './dynamodb.ts';
import { KeptMessages } from './kept-messages.ts';
import { Queues } from './queues.ts';
import { isAllowed, type Permission } from './roles.ts';
import { SecretsManager } from './secrets-manager.ts';

/** Sees each permitted call. It may delay it, answer in its place, or act once `proceed` has answered. */
export type Interceptor = (call: AwsCall, proceed: () => Promise<AwsAnswer>) => Promise<AwsAnswer>;

export interface LocalAws {
  /** One endpoint for DynamoDB, SQS, SNS and Secrets Manager. */
  readonly endpoint: string;
  readonly secrets: SecretsManager;
  readonly queues: Queues;
  /** The messages that SNS has accepted. */
  readonly published: Journal<string>;
  readonly publishedAccess: Journal<string>;
  readonly keptMessages: KeptMessages;
  /** Calls that a function's role did not allow. */
  readonly denied: AwsCall[];
  /** By function name. Other callers, such as the CLI, may do anything. */
  permissions: Map<string, Permission[]>;
  interceptor: Interceptor | undefined;
  /** Hears of each call that may have changed when a queue next has a message. */
  onQueueChange: (() => void) | undefined;
  /** Deletes the table, and forgets every message and event. Queues, topics, roles and secrets stay. */
  reset(): Promise<void>;
  stop(): Promise<void>;
}

const json = (status: number, body: object): AwsAnswer => ({
  status,
  headers: { 'content-type': 'application/x-amz-json-1.0' },
  body: JSON.stringify(body),
});

export function awsError({ service }: AwsCall, status: number, code: string, message: string): AwsAnswer {
  if (service !== 'sns') return json(status, { __type: code, message });
  const body = `<ErrorResponse><Error><Code>${code}</Code><Message>${message}</Message></Error></ErrorResponse>`;
  return { status, headers: { 'content-type': 'text/xml' }, body };
}

async function forward(url: string, agent: Agent, { headers }: IncomingMessage, body: Buffer): Promise<AwsAnswer> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    request(url, { method: 'POST', headers, agent }, resolve).on('error', reject).end(body);
  });
  return { status: response.statusCode ?? 500, headers: response.headers, body: await buffer(response) };
}

/** Starts the services behind one endpoint, which enforces each function's role as IAM would. */
export async function startAws(dataDir: string, clock: LocalClock): Promise<LocalAws> {
  const dynamoDb = await startDynamoDb(dataDir);
  const queues = new Queues(clock);
  const queuesUrl = await queues.listen();
  const agent = new Agent({ keepAlive: true, timeout: 30_000 });

  async function carryOut(call: AwsCall, incoming: IncomingMessage, body: Buffer): Promise<AwsAnswer> {
    if (call.service === 'secretsmanager') {
      const answer = aws.secrets.answer(call.operation, call.input);
      return json(answer.status, answer.body);
    }
    if (call.service === 'dynamodb') return dynamoDb.answer(incoming.headers, body);
    aws.keptMessages.before(call);
    const answer = await forward(queuesUrl, agent, incoming, body);
    if (answer.status === 200) aws.keptMessages.after(call, answer.body);
    aws.onQueueChange?.();
    if (call.operation === 'Publish' && answer.status === 200)
      (call.resource.includes('AccessEvents') ? aws.publishedAccess : aws.published).set(
        crypto.randomUUID(),
        String(call.input.Message),
      );
    return answer;
  }

  function answerTo(incoming: IncomingMessage, body: Buffer): Promise<AwsAnswer> | AwsAnswer {
    const call = readCall(incoming, body);
    const action = `${call.service}:${call.operation}`;
    const allowed = aws.permissions.get(call.caller);
    if (allowed && !isAllowed(allowed, call)) {
      aws.denied.push(call);
      return awsError(
        call,
        403,
        'AccessDeniedException',
        `${call.caller} is not authorized to perform ${action} on ${call.resource}`,
      );
    }
    const proceed = () => carryOut(call, incoming, body);
    return aws.interceptor ? aws.interceptor(call, proceed) : proceed();
  }

  const server = await serve(async (incoming, body, response) => {
    const answer = await answerTo(incoming, body);
    // The SDK repeats a failed call if this date is far from its own.
    const date = new Date(clock.now()).toUTCString();
    response.writeHead(answer.status, { ...answer.headers, date }).end(answer.body);
  });

  const aws: LocalAws = {
    endpoint: server.url,
    secrets: new SecretsManager(dataDir),
    queues,
    published: new Journal(join(dataDir, 'events.jsonl')),
    publishedAccess: new Journal(join(dataDir, 'access-events.jsonl')),
    keptMessages: new KeptMessages(dataDir),
    denied: [],
    permissions: new Map(),
    interceptor: undefined,
    onQueueChange: undefined,
    async reset() {
      server.dropConnections();
      await dynamoDb.clear();
      queues.empty();
      for (const kept of [aws.published, aws.publishedAccess, aws.keptMessages]) kept.clear();
    },
    async stop() {
      await server.stop();
      await Promise.all([queues.stop(), dynamoDb.stop()]);
      agent.destroy();
    },
  };
  return aws;
}
