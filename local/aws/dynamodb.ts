import { EventEmitter } from 'node:events';
import { rmSync } from 'node:fs';
import type { OutgoingHttpHeaders, Server } from 'node:http';
import { dirname, join } from 'node:path';
import dynalite from 'dynalite';
import { Level } from 'level';
import pLimit, { type LimitFunction } from 'p-limit';
import { Activity } from '../activity.ts';
import { type Listening, listenOnLoopback } from '../http.ts';
import { type AwsAnswer, type AwsCall, type AwsRequest, jsonAnswer } from './call.ts';
import { UsedShards } from './used-shards.ts';

/** dynalite, which plays DynamoDB, would notice a locked folder only at its first request, and then crash the process. */
async function checkUnlocked(folder: string): Promise<void> {
  const probe = new Level(folder);
  await probe.open().catch((error) => {
    const why =
      error.cause?.code === 'LEVEL_LOCKED'
        ? 'another gateway is using it. Stop that one, or pass another --data-dir'
        : error.cause?.message;
    throw new Error(`Cannot open ${dirname(folder)}: ${why}.`, { cause: error });
  });
  await probe.close();
}

/** Hands a request straight to an HTTP server's listener, which spares a second connection for every call to the table. */
function answerOf(server: Server, { headers, body }: AwsRequest): Promise<AwsAnswer> {
  return new Promise((resolve) => {
    const request = Object.assign(new EventEmitter(), { method: 'POST', url: '/', headers });
    const answerHeaders: OutgoingHttpHeaders = {};
    const response = {
      statusCode: 200,
      setHeader: (name: string, value: string) => Object.assign(answerHeaders, { [name]: value }),
      end: (text = '') => resolve({ status: response.statusCode, headers: answerHeaders, body: text }),
    };
    server.emit('request', request, response);
    request.emit('data', Buffer.from(body));
    request.emit('end');
  });
}

/**
 * dynalite ignores `ReturnValuesOnConditionCheckFailure`, which asks for the item that failed a write's condition. The
 * functions need that item to tell an expired snapshot from a conflict, so it is read here and added to the error.
 */
async function withFailingItem(
  server: Server,
  call: AwsCall,
  { headers }: AwsRequest,
  answer: AwsAnswer,
): Promise<AwsAnswer> {
  if (answer.status === 200 || !answer.body.includes('#ConditionalCheckFailedException')) return answer;
  const { TableName, Key } = call.input;
  const read = await answerOf(server, {
    headers: { ...headers, 'x-amz-target': 'DynamoDB_20120810.GetItem' },
    body: JSON.stringify({ TableName, Key, ConsistentRead: true }),
  });
  return jsonAnswer(answer.status, { ...JSON.parse(answer.body), ...JSON.parse(read.body) });
}

export interface LocalDynamoDb {
  /** It sees this run's writes. `openTable` adds the shards that an earlier run left in the data folder. */
  readonly usedShards: UsedShards;
  answer(call: AwsCall, request: AwsRequest): Promise<AwsAnswer>;
  /** Deletes every table. */
  clear(): Promise<void>;
  stop(): Promise<void>;
}

export async function startDynamoDb(dataDir: string): Promise<LocalDynamoDb> {
  const folder = join(dataDir, 'table');
  const calls = new Activity();
  const usedShards = new UsedShards();
  const updateQueues = new Map<string, LimitFunction>();
  async function open(): Promise<[Server, Listening]> {
    const opened = dynalite({ path: folder, createTableMs: 0 });
    // dynalite closes its files only if it has been listening.
    return [opened, await listenOnLoopback(opened)];
  }
  await checkUnlocked(folder);
  let [server, listening] = await open();

  async function close(): Promise<void> {
    // dynalite crashes the process if its files are closed under a call.
    await calls.finished();
    await listening.stop();
  }

  /** Updates of one partition take turns, so that none changes an item between another's failure and its read. */
  function inTurn(partition: string, update: () => Promise<AwsAnswer>): Promise<AwsAnswer> {
    const queue = updateQueues.get(partition) ?? pLimit(1);
    updateQueues.set(partition, queue);
    return queue(() => update().finally(() => queue.pendingCount === 0 && updateQueues.delete(partition)));
  }

  async function answer(call: AwsCall, request: AwsRequest): Promise<AwsAnswer> {
    if (usedShards.isQueryOfUnusedShard(call)) return jsonAnswer(200, { Items: [], Count: 0, ScannedCount: 0 });
    usedShards.noteCall(call);
    const carryOut = (): Promise<AwsAnswer> => answerOf(server, request);
    if (call.operation !== 'UpdateItem' || call.input.ReturnValuesOnConditionCheckFailure !== 'ALL_OLD')
      return carryOut();
    return inTurn(call.partition ?? '', async () => withFailingItem(server, call, request, await carryOut()));
  }

  return {
    usedShards,
    answer: (call, request) => calls.run(() => answer(call, request)),
    clear: () =>
      calls.holdDuring(async () => {
        await close();
        rmSync(folder, { recursive: true });
        usedShards.clear();
        [server, listening] = await open();
      }),
    stop: close,
  };
}
