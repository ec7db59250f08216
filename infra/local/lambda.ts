import { randomUUID } from 'node:crypto';
import { devNull } from 'node:os';
import { extname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import * as z from 'zod';
import { LOCAL_REGION } from '../running-gateway.ts';
import type { LocalClock } from './clock.ts';
import type { Completion, Invocation, RuntimeMessage, RuntimeSetup } from './lambda-runtime.ts';
import type { WriteLog } from './log-lines.ts';
import type { Template } from './template.ts';

const RUNTIME = new URL(`./lambda-runtime${extname(import.meta.url)}`, import.meta.url);

interface FunctionSpec {
  readonly name: string;
  readonly bundle: string;
  readonly exported: string;
  readonly timeoutSeconds: number;
  readonly environment: Record<string, string>;
}

interface Instance {
  readonly worker: Worker;
  readonly waiting: Map<string, (completion: Completion) => void>;
}

/** Runs a function's bundle in a thread of its own, started on first use. Unlike in Lambda, concurrent invocations share it. */
export class LocalFunction {
  readonly spec: FunctionSpec;
  readonly #writeLog: WriteLog;
  readonly #clock: LocalClock;
  #instance: Instance | undefined;
  #coldStartWith: Record<string, string> | undefined;

  constructor(spec: FunctionSpec, clock: LocalClock, writeLog: WriteLog) {
    this.#clock = clock;
    this.spec = spec;
    this.#writeLog = writeLog;
  }

  #start(): Instance {
    const { name, bundle, exported, environment } = this.spec;
    const compileCache = process.env.NODE_COMPILE_CACHE;
    const worker = new Worker(RUNTIME, {
      workerData: { bundle, exported, sharedLead: this.#clock.sharedLead } satisfies RuntimeSetup,
      env: { ...environment, ...(compileCache && { NODE_COMPILE_CACHE: compileCache }) },
      execArgv: [],
    });
    const instance: Instance = { worker, waiting: new Map() };
    worker.on('message', (message: RuntimeMessage) => {
      if ('logged' in message) for (const line of message.logged.trimEnd().split('\n')) this.#writeLog(name, line);
      else instance.waiting.get(message.id)?.(message);
    });
    worker.on('error', (error) => this.#writeLog(name, `Crashed: ${error}`));
    worker.on('exit', () => {
      if (this.#instance === instance) this.#instance = undefined;
      for (const [id, complete] of instance.waiting) complete({ id, error: 'the function was stopped' });
    });
    return instance;
  }

  /** Settles once all that the invocation logged is written. Rejects if the function throws, dies or runs out of time. */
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
    this.#writeLog(this.spec.name, `Invocation failed: ${completion.error}`);
    throw new Error(`${this.spec.name} failed: ${completion.error}`);
  }

  /** Gives the function another value for a variable, from its next invocation on. */
  setVariable(name: string, value: string): void {
    if (this.spec.environment[name] === value) return;
    this.spec.environment[name] = value;
    this.#coldStartWith = this.spec.environment;
  }

  /** Ends the invocations that are under way, and drops all that the function has cached. */
  async reset(): Promise<void> {
    this.#coldStartWith = this.spec.environment;
    if (this.#instance?.waiting.size) await this.kill();
  }

  /** Ends the thread at once, as a crash would. The next invocation is a cold start. */
  async kill(): Promise<void> {
    const worker = this.#instance?.worker;
    this.#instance = undefined;
    await worker?.terminate();
  }
}

/** The template's functions by logical id. Each gets the template's variables and the local endpoint, and inherits none. */
export function functionsOf(
  template: Template,
  endpoint: string,
  clock: LocalClock,
  writeLog: WriteLog,
): Map<string, LocalFunction> {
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
        AWS_ACCESS_KEY_ID: name,
        AWS_SECRET_ACCESS_KEY: 'local',
        AWS_EC2_METADATA_DISABLED: 'true',
        AWS_CONFIG_FILE: devNull,
        AWS_SHARED_CREDENTIALS_FILE: devNull,
      };
      const bundle = join(z.string().parse(metadata['aws:asset:path']), `${file}.cjs`);
      return [id, new LocalFunction({ name, bundle, exported, timeoutSeconds: Timeout, environment }, clock, writeLog)];
    }),
  );
}

export function functionWithId(functions: Map<string, LocalFunction>, id: string | undefined): LocalFunction {
  const found = functions.get(id ?? '');
  if (!found) throw new Error(`The template has no function ${id}`);
  return found;
}
