// The local run's DynamoDB. It wraps dynalite, a package that simulates DynamoDB and keeps its data in a LevelDB folder
// on disk. services.ts hands it every call to the table.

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

/**
 * Throws a clear error if the table's folder cannot be opened, as when another local run has locked it. dynalite would
 * notice that only at its first request, and would then crash the process.
 */
async function checkUnlocked(folder: string): Promise<void> {
  const database = new Level(folder);
  await database.open().catch((error) => {
    const why =
      error.cause?.code === 'LEVEL_LOCKED'
        ? 'another gateway is using it. Stop that one, or pass another --data-dir'
        : error.cause?.message;
    throw new Error(`Cannot open ${dirname(folder)}: ${why}.`, { cause: error });
  });
  await database.close();
}

/**
 * Has dynalite's HTTP server answer a request, by handing the request straight to the server's listener. That saves a
 * second connection for every call to the table.
 */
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
 * If a write failed its condition, adds the item as it stands to the error. DynamoDB does that when the write sets
 * `ReturnValuesOnConditionCheckFailure`, but dynalite ignores the option. The functions need the item to tell an
 * expired snapshot from a conflict with another write.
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
  /**
   * The index shards that may hold entries. Every write of this run is recorded here, and `openTable` in provision.ts
   * adds the shards that an earlier run left in the data folder.
   */
  readonly usedShards: UsedShards;
  answer(call: AwsCall, request: AwsRequest): Promise<AwsAnswer>;
  /** Deletes every table. */
  clear(): Promise<void>;
  stop(): Promise<void>;
}

/** Starts dynalite on the folder `table` in `dataDir`, with whatever an earlier run left there. */
export async function startDynamoDb(dataDir: string): Promise<LocalDynamoDb> {
  const folder = join(dataDir, 'table');
  const calls = new Activity();
  const usedShards = new UsedShards();
  const updateQueues = new Map<string, LimitFunction>();
  async function open(): Promise<[Server, Listening]> {
    const opened = dynalite({ path: folder, createTableMs: 0 });
    // Nothing connects to this port. The server listens because dynalite closes its files only if it has been
    // listening.
    return [opened, await listenOnLoopback(opened)];
  }
  await checkUnlocked(folder);
  let [server, listening] = await open();

  async function close(): Promise<void> {
    // dynalite crashes the process if its files are closed while a call is under way.
    await calls.finished();
    await listening.stop();
  }

  /**
   * Runs the updates of one partition one at a time. Otherwise an update could change an item after another update had
   * failed its condition, and before `withFailingItem` had read the item.
   */
  function oneAtATime(partition: string, update: () => Promise<AwsAnswer>): Promise<AwsAnswer> {
    const queue = updateQueues.get(partition) ?? pLimit(1);
    updateQueues.set(partition, queue);
    return queue(() => update().finally(() => queue.pendingCount === 0 && updateQueues.delete(partition)));
  }

  async function answer(call: AwsCall, request: AwsRequest): Promise<AwsAnswer> {
    if (usedShards.isQueryOfUnusedShard(call)) return jsonAnswer(200, { Items: [], Count: 0, ScannedCount: 0 });
    usedShards.recordCall(call);
    const carryOut = (): Promise<AwsAnswer> => answerOf(server, request);
    const wantsFailingItem =
      call.operation === 'UpdateItem' && call.input.ReturnValuesOnConditionCheckFailure === 'ALL_OLD';
    if (!wantsFailingItem) return carryOut();
    return oneAtATime(call.partition ?? '', async () => withFailingItem(server, call, request, await carryOut()));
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
