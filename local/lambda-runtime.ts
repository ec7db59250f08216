// The local run's counterpart of Lambda's Node runtime. lambda.ts, the host, starts this file in a worker thread for
// each function. It loads the function's bundle, and calls the handler for each invocation that the host posts.
// Results, log lines and calls to AWS all go back to the host as messages.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { compileFunction, constants } from 'node:vm';
import { parentPort, workerData } from 'node:worker_threads';
import type { AwsAnswer, AwsRequest } from './aws/call.ts';
import { divertAwsCalls } from './aws-over-messages.ts';

/** What the host gives the thread when it starts it. */
export interface RuntimeSetup {
  /** The path of the function's built code. */
  readonly bundle: string;
  /** The name under which the bundle exports its handler. */
  readonly exported: string;
  readonly awsEndpoint: string;
  /** How far the local run's clock is ahead of the real one, in milliseconds. */
  readonly sharedLead: BigInt64Array;
}

export interface Invocation {
  readonly id: string;
  readonly event: unknown;
  readonly timeoutMs: number;
  /** If this is set, the invocation is a cold start: the bundle is run afresh with these environment variables. */
  readonly coldStartWith: Record<string, string> | undefined;
}

/** How an invocation ended: with its result as JSON, or with an error. */
export type Completion = { readonly id: string } & ({ readonly json: string } | { readonly error: string });

/** What the thread sends to the host: a result, a piece of its log, or a call to AWS, numbered to match its answer. */
export type RuntimeMessage =
  Completion | { readonly logged: string } | { readonly call: number; readonly request: AwsRequest };

/** What the host sends to the thread: an invocation, or the answer to a numbered call to AWS. */
export type HostMessage = Invocation | { readonly call: number; readonly answer: AwsAnswer };

type Handler = (event: unknown, context: object) => Promise<unknown>;

const { bundle, exported, awsEndpoint, sharedLead } = workerData as RuntimeSetup;

// `Date.now()` and `new Date()` are patched to give the local run's time, which may have been moved ahead. Each thread
// has a `Date` of its own, so only this function is affected.
const realNow = Date.now;
Date.now = () => realNow() + Number(Atomics.load(sharedLead, 0));
globalThis.Date = new Proxy(Date, {
  construct: (target, given, subclass) => Reflect.construct(target, given.length > 0 ? given : [Date.now()], subclass),
});

const send = (message: RuntimeMessage): void => parentPort?.postMessage(message);

// Log output is sent as messages, so that an invocation's lines reach the host before its result does. A thread's own
// stdout and stderr lag behind its messages.
for (const stream of [process.stdout, process.stderr]) {
  stream.write = (text) => {
    send({ logged: Buffer.from(text).toString() });
    return true;
  };
}

/** The calls to AWS that the host has not answered yet, by number. */
const waitingCalls = new Map<number, (answer: AwsAnswer) => void>();
let callCount = 0;

divertAwsCalls(awsEndpoint, (request) => {
  const call = ++callCount;
  send({ call, request });
  return new Promise<AwsAnswer>((resolve) => waitingCalls.set(call, resolve)).finally(() => waitingCalls.delete(call));
});

// The bundle is a CommonJS module. It is compiled once, as Node would, and run once for each cold start.
const runBundle = compileFunction(readFileSync(bundle, 'utf8'), ['exports', 'require', 'module', '__dirname'], {
  filename: bundle,
  importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
});

/**
 * Runs the bundle afresh and returns its handler. That drops everything that the function has cached, as a cold start
 * does, in a fraction of the time that a new thread would take.
 */
function load(): Handler {
  const module = { exports: {} as Record<string, Handler> };
  runBundle(module.exports, createRequire(bundle), module, dirname(bundle));
  const handler = module.exports[exported];
  if (!handler) throw new Error(`${bundle} does not export ${exported}`);
  return handler;
}

let handler: Handler | undefined;

async function invoke({ id, event, timeoutMs, coldStartWith }: Invocation): Promise<void> {
  if (coldStartWith) {
    Object.assign(process.env, coldStartWith);
    handler = undefined;
  }
  let completion: Completion;
  try {
    const deadline = Date.now() + timeoutMs;
    const context = { awsRequestId: id, getRemainingTimeInMillis: () => deadline - Date.now() };
    handler ??= load();
    completion = { id, json: JSON.stringify((await handler(event, context)) ?? null) };
  } catch (error) {
    completion = { id, error: String(error) };
  }
  send(completion);
}

parentPort?.on('message', (message: HostMessage) =>
  'call' in message ? waitingCalls.get(message.call)?.(message.answer) : invoke(message),
);
