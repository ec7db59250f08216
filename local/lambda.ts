// Simulates Lambda for the local run. It reads the functions from the CloudFormation template, and runs each one's
// deployable bundle in a worker thread. lambda-runtime.ts is the code inside that thread.

import { randomUUID } from 'node:crypto';
import { devNull } from 'node:os';
import { extname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import * as z from 'zod';
import type { LocalAws } from './aws/local-aws.ts';
import type { LocalClock } from './clock.ts';
import type { Completion, HostMessage, Invocation, RuntimeMessage, RuntimeSetup } from './lambda-runtime.ts';
import type { WriteLog } from './log-lines.ts';
import { LOCAL_REGION } from './running-gateway.ts';
import type { Template } from './template.ts';

/** The thread's entry file. It has this file's extension: `.ts` in the source, and `.js` once compiled. */
const RUNTIME = new URL(`./lambda-runtime${extname(import.meta.url)}`, import.meta.url);

/** What the template says about one function. */
export interface FunctionSpec {
  readonly name: string;
  /** The path of the function's built code. */
  readonly bundle: string;
  /** The name under which the bundle exports its handler. */
  readonly exported: string;
  readonly timeoutSeconds: number;
  readonly environment: Record<string, string>;
}

/** One function of the template, as the rest of a local run sees it. */
export interface LocalFunction {
  readonly spec: FunctionSpec;
  /**
   * Invokes the function, and resolves with its result once everything that it logged has been written. It rejects if
   * the function throws, dies or runs out of time.
   */
  invoke(event: unknown): Promise<unknown>;
  /** Changes one of the function's environment variables. The next invocation is then a cold start. */
  setVariable(name: string, value: string): void;
  /** Ends the invocations that are under way, and drops all that the function has cached. */
  reset(): Promise<void>;
  /** Ends the function at once, as a crash would. The next invocation is a cold start. */
  kill(): Promise<void>;
}

/** What the local run provides to a function: the AWS services, the clock, and a place for its log. */
export interface FunctionHost {
  readonly aws: Pick<LocalAws, 'endpoint' | 'answer'>;
  readonly clock: LocalClock;
  readonly writeLog: WriteLog;
}

/** A running thread. `waiting` has a callback for each of its unfinished invocations, by invocation id. */
interface Instance {
  readonly worker: Worker;
  readonly waiting: Map<string, (completion: Completion) => void>;
}

/**
 * Runs a function's bundle in a thread of its own, which is started on first use. Unlike in Lambda, concurrent
 * invocations share that one instance, so an invocation that times out ends the others too.
 */
export class ThreadedFunction implements LocalFunction {
  readonly spec: FunctionSpec;
  readonly #host: FunctionHost;
  #instance: Instance | undefined;
  /** Set when the next invocation must be a cold start, to the environment that it starts with. */
  #coldStartWith: Record<string, string> | undefined;

  constructor(spec: FunctionSpec, host: FunctionHost) {
    this.spec = spec;
    this.#host = host;
  }

  #start(): Instance {
    const { name, bundle, exported, environment } = this.spec;
    const { aws, clock, writeLog } = this.#host;
    const compileCache = process.env.NODE_COMPILE_CACHE;
    const worker = new Worker(RUNTIME, {
      workerData: { bundle, exported, awsEndpoint: aws.endpoint, sharedLead: clock.sharedLead } satisfies RuntimeSetup,
      env: { ...environment, ...(compileCache && { NODE_COMPILE_CACHE: compileCache }) },
      // The runtime compiles the bundle with an option that Node calls experimental. The warning about that would
      // appear in every function's log.
      execArgv: ['--disable-warning=ExperimentalWarning'],
      // By default each thread would keep tens of megabytes for new objects, and there can be over forty threads.
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    const instance: Instance = { worker, waiting: new Map() };
    worker.on('message', async (message: RuntimeMessage) => {
      if ('logged' in message) for (const line of message.logged.trimEnd().split('\n')) writeLog(name, line);
      else if ('call' in message) {
        const answer = await aws.answer(message.request);
        worker.postMessage({ call: message.call, answer } satisfies HostMessage);
      } else instance.waiting.get(message.id)?.(message);
    });
    worker.on('error', (error) => writeLog(name, `Crashed: ${error}`));
    worker.on('exit', () => {
      if (this.#instance === instance) this.#instance = undefined;
      for (const [id, complete] of instance.waiting) complete({ id, error: 'the function was stopped' });
    });
    return instance;
  }

  async invoke(event: unknown): Promise<unknown> {
    this.#instance ??= this.#start();
    const { worker, waiting } = this.#instance;
    const timeoutMs = this.spec.timeoutSeconds * 1000;
    const invocation: Invocation = { id: randomUUID(), event, timeoutMs, coldStartWith: this.#coldStartWith };
    this.#coldStartWith = undefined;

    const timer = setTimeout(() => void worker.terminate(), timeoutMs);
    const completion = await new Promise<Completion>((resolve) => {
      waiting.set(invocation.id, resolve);
      worker.postMessage(invocation);
    });
    clearTimeout(timer);
    waiting.delete(invocation.id);

    if ('json' in completion) return JSON.parse(completion.json);
    this.#host.writeLog(this.spec.name, `Invocation failed: ${completion.error}`);
    throw new Error(`${this.spec.name} failed: ${completion.error}`);
  }

  setVariable(name: string, value: string): void {
    if (this.spec.environment[name] === value) return;
    this.spec.environment[name] = value;
    this.#coldStartWith = this.spec.environment;
  }

  async reset(): Promise<void> {
    this.#coldStartWith = this.spec.environment;
    if (this.#instance?.waiting.size) await this.kill();
  }

  async kill(): Promise<void> {
    const worker = this.#instance?.worker;
    this.#instance = undefined;
    await worker?.terminate();
  }
}

/**
 * Reads the template's functions, by logical id. Each gets the template's environment variables, and others that point
 * its AWS SDK at the local `endpoint`. None is inherited from this process, so the developer's own AWS credentials and
 * configuration are never used.
 */
export function functionSpecsOf(template: Template, endpoint: string): Map<string, FunctionSpec> {
  const resources = template.resources('AWS::Lambda::Function', {
    Description: z.string(),
    Handler: z.string(),
    Timeout: z.number(),
    Environment: z.object({ Variables: z.record(z.string(), z.string()) }),
  });
  return new Map(
    resources.map(({ id, metadata, properties: { Description: name, Handler, Timeout, Environment } }) => {
      const [file, exported = ''] = Handler.split('.');
      const environment = {
        ...Environment.Variables,
        AWS_LAMBDA_FUNCTION_NAME: name,
        AWS_REGION: LOCAL_REGION,
        AWS_ENDPOINT_URL: endpoint,
        // The local services recognise the calling function by this id, in order to enforce its role.
        AWS_ACCESS_KEY_ID: name,
        AWS_SECRET_ACCESS_KEY: 'local',
        AWS_EC2_METADATA_DISABLED: 'true',
        AWS_CONFIG_FILE: devNull,
        AWS_SHARED_CREDENTIALS_FILE: devNull,
      };
      const bundle = join(z.string().parse(metadata['aws:asset:path']), `${file}.cjs`);
      return [id, { name, bundle, exported, timeoutSeconds: Timeout, environment }];
    }),
  );
}

/** The function that has a logical id in the template. It throws if there is none. */
export function functionWithId(functions: Map<string, LocalFunction>, id: string | undefined): LocalFunction {
  const found = functions.get(id ?? '');
  if (!found) throw new Error(`The template has no function ${id}`);
  return found;
}
