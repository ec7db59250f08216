// Runs in a worker thread: loads one bundle, and invokes its handler for each message.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { compileFunction, constants } from 'node:vm';
import { parentPort, workerData } from 'node:worker_threads';
import type { AwsAnswer, AwsRequest } from './aws/call.ts';
import { divertAwsCalls } from './aws-over-messages.ts';

export interface RuntimeSetup {
  readonly bundle: string;
  readonly exported: string;
  readonly awsEndpoint: string;
  /** How far the local run's clock is ahead of the real one, in milliseconds. */
  readonly sharedLead: BigInt64Array;
}

export interface Invocation {
  readonly id: string;
  readonly event: unknown;
  readonly timeoutMs: number;
  /** Asks for a cold start, with this environment. */
  readonly coldStartWith: Record<string, string> | undefined;
}

export type Completion = { readonly id: string } & ({ readonly json: string } | { readonly error: string });

/** What the thread sends: a result, a piece of its log, or a numbered call to AWS. */
export type RuntimeMessage =
  Completion | { readonly logged: string } | { readonly call: number; readonly request: AwsRequest };

/** What the thread receives: an invocation, or the answer to a call. */
export type HostMessage = Invocation | { readonly call: number; readonly answer: AwsAnswer };

type Handler = (event: unknown, context: object) => Promise<unknown>;

const { bundle, exported, awsEndpoint, sharedLead } = workerData as RuntimeSetup;

// Each thread has a `Date` of its own, so this gives the function the local run's time and touches nothing else.
const realNow = Date.now;
Date.now = () => realNow() + Number(Atomics.load(sharedLead, 0));
globalThis.Date = new Proxy(Date, {
  construct: (target, given, subclass) => Reflect.construct(target, given.length > 0 ? given : [Date.now()], subclass),
});

const send = (message: RuntimeMessage): void => parentPort?.postMessage(message);

// A thread's own streams lag behind its messages. Sent as messages, an invocation's lines arrive before its result.
for (const stream of [process.stdout, process.stderr]) {
  stream.write = (text) => {
    send({ logged: Buffer.from(text).toString() });
    return true;
  };
}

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

/** Running the bundle afresh drops all that the function has cached, in a fraction of the time that a new thread takes. */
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
