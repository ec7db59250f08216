// Runs in a worker thread: loads one bundle, and invokes its handler for each message.
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';

export interface RuntimeSetup {
  readonly bundle: string;
  readonly exported: string;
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

export type RuntimeMessage = Completion | { readonly logged: string };

type Handler = (event: unknown, context: object) => Promise<unknown>;

const { bundle, exported, sharedLead } = workerData as RuntimeSetup;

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

/** Running the bundle afresh drops all that the function has cached, in a fraction of the time that a new thread takes. */
function load(): Handler {
  const require = createRequire(import.meta.url);
  delete require.cache[require.resolve(bundle)];
  return require(bundle)[exported];
}

let handler: Handler | undefined;

parentPort?.on('message', async ({ id, event, timeoutMs, coldStartWith }: Invocation) => {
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
});
