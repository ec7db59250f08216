// The AWS services of an in-process gateway. The roles, the secrets and the queues are the local run's own, called
// directly. The table is a map.
import * as z from 'zod';
import { awsError, jsonAnswer, readCall } from '../../../local/aws/call.ts';
import { Iam } from '../../../local/aws/iam.ts';
import { queuesToCreate } from '../../../local/aws/provision.ts';
import { PublishedEvents } from '../../../local/aws/published-events.ts';
import { Queues } from '../../../local/aws/queues.ts';
import { SecretsManager } from '../../../local/aws/secrets-manager.ts';
import { serve } from '../../../local/http.ts';
import { arn, nameIn } from '../../../local/template.ts';
import { indexes } from '../../../shared/aws/table/layout.ts';
import { MemoryTable, TABLE_OPERATIONS, tableThrough } from '../memory-table.ts';
import { oneHop } from './virtual-time.ts';

/** fauxqs has a plain function for each of SQS's operations, from the request's JSON to the answer's. */
const SQS_ACTIONS = [
  ...['createQueue', 'purgeQueue', 'getQueueAttributes', 'startMessageMoveTask'],
  ...['sendMessage', 'receiveMessage', 'changeMessageVisibility', 'deleteMessageBatch'],
];
const fauxqs = {};
for (const name of SQS_ACTIONS)
  Object.assign(fauxqs, await import(new URL(`./sqs/actions/${name}.js`, import.meta.resolve('fauxqs')).href));

const upperFirst = (name) => name[0].toUpperCase() + name.slice(1);
const lowerFirst = (name) => name[0].toLowerCase() + name.slice(1);

/** An answer as the SDK would throw it. */
function errorFrom({ status, body }) {
  const [, name = 'Unknown'] = /(?:"__type":"|<Code>)(\w+)/.exec(body) ?? [];
  return Object.assign(new Error(body), { name, $metadata: { httpStatusCode: status } });
}

export class InProcessAws {
  iam = new Iam();
  memoryTable = new MemoryTable();
  onQueueChange;
  /** The queues' operations for a caller that has no role, such as Lambda's poller or a test. */
  sqs = Object.fromEntries(
    SQS_ACTIONS.map((name) => [name, (input) => this.send('local', 'sqs', upperFirst(name), input)]),
  );
  #subscriptions = [];
  #server;

  constructor(dataDir, clock) {
    this.secrets = new SecretsManager(dataDir);
    this.events = new PublishedEvents(dataDir);
    this.queues = new Queues(clock);
  }

  /** The CLI reaches secrets and queues through the real SDK, so those also have an endpoint. */
  async start() {
    this.#server = await serve(async ({ headers }, body, response) => {
      const call = readCall({ headers, body: body.toString() });
      const answer = await this.iam.pass(call, () => this.#carryOut(call));
      response.writeHead(answer.status, { ...answer.headers, date: new Date().toUTCString() }).end(answer.body);
    });
    this.endpoint = this.#server.url;
    return this;
  }

  #publish(call) {
    this.events.add(call);
    const { store } = this.queues;
    for (const { TopicArn, Endpoint } of this.#subscriptions)
      if (TopicArn === call.resource)
        store.getQueueByName(nameIn(Endpoint)).enqueue(store.constructor.createMessage(call.input.Message));
  }

  async #carryOut(call) {
    if (call.service === 'secretsmanager') return this.secrets.answer(call);
    try {
      if (call.service === 'sns') return jsonAnswer(200, this.#publish(call) ?? {});
      const action = fauxqs[lowerFirst(call.operation)];
      return jsonAnswer(200, await action(call.input, this.queues.store, { headers: {} }));
    } catch (error) {
      return awsError(call, 400, error.code ?? error.name, error.message);
    } finally {
      this.onQueueChange?.();
    }
  }

  /** Unlike the SDK, this does not try a failed call again. */
  async #pass(call, carryOut) {
    const answer = await this.iam.pass(call, carryOut);
    await oneHop();
    if (answer.status !== 200) throw errorFrom(answer);
    return answer;
  }

  /** One call to SQS, SNS or Secrets Manager. */
  async send(caller, service, operation, input) {
    const resource = input.QueueUrl ? arn('sqs', nameIn(input.QueueUrl)) : (input.TopicArn ?? input.SecretId ?? '*');
    const call = { caller, service, operation, resource, input };
    return JSON.parse((await this.#pass(call, () => this.#carryOut(call))).body);
  }

  /** The table as one caller sees it. `whenAlive` never resolves once that caller has been killed. */
  tableFor(caller, tableName, whenAlive = async () => undefined) {
    return tableThrough(async (method, given) => {
      await whenAlive();
      const [{ index, pk }] = given;
      const call = {
        caller,
        service: 'dynamodb',
        operation: TABLE_OPERATIONS[method],
        resource: arn('dynamodb', `table/${tableName}${index ? `/index/${indexes[index].name}` : ''}`),
        partition: pk,
        input: given,
      };
      // A call that an interceptor holds past a reset must not reach the next test's table.
      const table = this.memoryTable;
      return (await this.#pass(call, async () => ({ status: 200, result: table[method](...given) }))).result;
    });
  }

  async provision(template) {
    for (const queue of queuesToCreate(template)) await this.sqs.createQueue(queue);
    const subscriptions = template.resources('AWS::SNS::Subscription', { TopicArn: z.string(), Endpoint: z.string() });
    this.#subscriptions = subscriptions.map(({ properties }) => properties);
    return { isNew: true };
  }

  async readDueIndex() {
    const entries = this.memoryTable.items().filter(({ dueShard, dueSort }) => dueShard && dueSort);
    return entries.map(({ dueShard, dueSort }) => ({ shard: dueShard, position: dueSort }));
  }

  async reset() {
    this.memoryTable = new MemoryTable();
    this.queues.clear();
    this.events.clear();
  }

  stop() {
    return this.#server.stop();
  }
}
