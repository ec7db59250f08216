import { EventEmitter } from 'node:events';
import { rmSync } from 'node:fs';
import type { IncomingHttpHeaders, OutgoingHttpHeaders, Server } from 'node:http';
import { dirname, join } from 'node:path';
import dynalite from 'dynalite';
import { Level } from 'level';
import { Activity } from '../activity.ts';
import { type Listening, listenOnLoopback } from '../http.ts';
import type { AwsAnswer } from './call.ts';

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
function answerOf(server: Server, headers: IncomingHttpHeaders, body: Buffer): Promise<AwsAnswer> {
  return new Promise((resolve) => {
    const request = Object.assign(new EventEmitter(), { method: 'POST', url: '/', headers });
    const answerHeaders: OutgoingHttpHeaders = {};
    const response = {
      statusCode: 200,
      setHeader: (name: string, value: string) => Object.assign(answerHeaders, { [name]: value }),
      end: (text = '') => resolve({ status: response.statusCode, headers: answerHeaders, body: text }),
    };
    server.emit('request', request, response);
    request.emit('data', body);
    request.emit('end');
  });
}

export interface LocalDynamoDb {
  answer(headers: IncomingHttpHeaders, body: Buffer): Promise<AwsAnswer>;
  /** Deletes every table. */
  clear(): Promise<void>;
  stop(): Promise<void>;
}

export async function startDynamoDb(dataDir: string): Promise<LocalDynamoDb> {
  const folder = join(dataDir, 'table');
  const calls = new Activity();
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

  return {
    answer: (headers, body) => calls.run(() => answerOf(server, headers, body)),
    clear: () =>
      calls.holdDuring(async () => {
        await close();
        rmSync(folder, { recursive: true });
        [server, listening] = await open();
      }),
    stop: close,
  };
}
