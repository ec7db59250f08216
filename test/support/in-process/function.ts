import { randomUUID } from 'node:crypto';
import http from 'node:http';
import { Writable } from 'node:stream';
import { loadHandler } from './handlers.ts';
import { lettingTimePass } from './virtual-time.ts';

const NEVER = new Promise(() => undefined);

/** Stands for one of the SDK's packages, as in `new SQSClient().send(new SendMessageCommand(input))`. */
function sdkPackage(send) {
  class Client {
    send = ({ operation, input }) => send(operation, input);
  }
  const commandFor = (operation) =>
    class {
      constructor(input) {
        Object.assign(this, { operation, input });
      }
    };
  return new Proxy(
    {},
    { get: (_, name) => (name.endsWith('Client') ? Client : commandFor(name.replace(/Command$/, ''))) },
  );
}

/** One instance of a function. Running code cannot be stopped, so once it is killed it is cut off from everything. */
function startInstance(spec, aws, writeLog) {
  const death = Promise.withResolvers();
  let isAlive = true;
  const whenAlive = async () => isAlive || NEVER;
  const sdkOf = (service) => sdkPackage((...call) => whenAlive().then(() => aws.send(spec.name, service, ...call)));

  function request(...given) {
    if (!isAlive) throw new Error('The function was stopped');
    return http.request(...given);
  }

  const output = new Writable({
    write(text, _encoding, done) {
      for (const line of isAlive ? String(text).trimEnd().split('\n') : []) writeLog(spec.name, line);
      done();
    },
  });

  const handler = loadHandler(spec, {
    process: { env: { ...spec.environment }, stdout: output, stderr: output },
    modules: {
      'dynamodb-table': { createDynamoDbTable: (tableName) => aws.tableFor(spec.name, tableName, whenAlive) },
      '@aws-sdk/client-sqs': sdkOf('sqs'),
      '@aws-sdk/client-sns': sdkOf('sns'),
      '@aws-sdk/client-secrets-manager': sdkOf('secretsmanager'),
      'node:http': { Agent: http.Agent, request },
    },
  });

  return {
    invoke: (event, context) => Promise.race([handler(event, context), death.promise]),
    kill() {
      isAlive = false;
      death.promise.catch(() => undefined);
      death.reject(new Error('the function was stopped'));
    },
  };
}

/** The local run's `LocalFunction`, with the real handler running in the test's own thread. */
export class InProcessFunction {
  #aws;
  #writeLog;
  #instance;

  constructor(spec, { aws, writeLog }) {
    this.spec = spec;
    this.#aws = aws;
    this.#writeLog = writeLog;
  }

  async invoke(event) {
    const { name, timeoutSeconds } = this.spec;
    const deadline = Date.now() + timeoutSeconds * 1000;
    const context = { awsRequestId: randomUUID(), getRemainingTimeInMillis: () => deadline - Date.now() };
    const timer = setTimeout(() => this.kill(), timeoutSeconds * 1000);
    try {
      this.#instance ??= startInstance(this.spec, this.#aws, this.#writeLog);
      const result = await lettingTimePass(this.#instance.invoke(structuredClone(event), context));
      return JSON.parse(JSON.stringify(result ?? null));
    } catch (cause) {
      this.#writeLog(name, `Invocation failed: ${cause}`);
      throw new Error(`${name} failed: ${cause}`, { cause });
    } finally {
      clearTimeout(timer);
    }
  }

  setVariable(name, value) {
    if (this.spec.environment[name] === value) return;
    this.spec.environment[name] = value;
    this.#instance = undefined;
  }

  reset() {
    return this.kill();
  }

  async kill() {
    this.#instance?.kill();
    this.#instance = undefined;
  }
}
