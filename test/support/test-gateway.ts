import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished } from 'vitest';
import { findOutput } from '../../infra/stack-outputs.ts';
import { awsError } from '../../local/aws/call.ts';
import { tableNameIn } from '../../local/aws/provision.ts';
import { startLocalRun } from '../../local/run.ts';
import { clientConfigFor } from '../../local/running-gateway.ts';
import { exists } from '../../shared/aws/table/conditions.ts';
import { createDynamoDbTable } from '../../shared/aws/table/dynamodb-table.ts';
import { newTransactionId } from './apple.ts';
import { Gate } from './gate.ts';
import { departureFromOpenApi } from './openapi.ts';
import { B, botsiProfileFor, providerFor, unique, validationFor } from './requests.ts';

export const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
/** The default of `retry.maxAttempts`. */
export const MAX_ATTEMPTS = 450;
/** By then a purchase's first message has arrived, and its second has not. */
const FIRST_RETRY_SECONDS = 7;
const LONGEST_PLAY_SECONDS = 2 * HOUR;

/** A local run, with helpers for tests. A test can also reach its table, its functions and the calls between them. */
export class TestGateway {
  logs = [];
  tokens = new Set();
  #restoreKeys;

  async start(config, platform) {
    this.dataDir = mkdtempSync(join(inject('scratch'), 'gateway-'));
    const writeLog = (name, line) => this.logs.push({ name, line });
    this.local = await startLocalRun({ port: 0, dataDir: this.dataDir, config, writeLog }, platform);
    const { url, keys, aws, simulators, template } = this.local;
    Object.assign(this, { url, keys, aws, ...simulators });

    const tableName = tableNameIn(template);
    this.table = aws.tableFor?.('test', tableName) ?? createDynamoDbTable(tableName, clientConfigFor(aws.endpoint));
    this.sqs = aws.sqs;
    this.QueueUrl = this.local.lambda('reconcile').spec.environment.QUEUE_URL;

    const secrets = template.resources('AWS::SecretsManager::Secret', {}).map(({ id }) => [id, aws.secrets.get(id)]);
    const providerKeys = Object.values(simulators).map((simulator) => [simulator, simulator.key]);
    this.#restoreKeys = () => {
      for (const [id, value] of secrets) if (aws.secrets.get(id) !== value) aws.secrets.put(id, value);
      for (const [simulator, key] of providerKeys) simulator.key = key;
    };
  }

  async control(method, route, body) {
    const response = await fetch(`${this.url}/_local/${route}`, { method, body: JSON.stringify(body) });
    const { data, jws, error } = await response.json();
    if (error) throw new Error(error);
    return jws ?? data;
  }

  signAsApple(payload) {
    return this.control('POST', 'app-store/sign', payload);
  }

  /** Also takes back what a test may change and the local run's reset leaves alone. */
  async reset() {
    this.aws.iam.interceptor = undefined;
    this.#restoreKeys();
    this.tokens.clear();
    await this.control('POST', 'reset');
  }

  now() {
    return this.local.clock.now();
  }

  /** A date by the gateway's clock. */
  in(seconds) {
    return new Date(this.now() + seconds * 1000).toISOString();
  }

  advance(seconds) {
    return this.control('POST', 'clock', { advance_seconds: seconds });
  }

  /** Lets a purchase that was just sent be tried once more or, if it is settled, have its event published. */
  catchUp() {
    return this.advance(FIRST_RETRY_SECONDS);
  }

  /** Moves the clock in growing steps until `read` gives something truthy, and gives it. */
  async playUntil(read, what = String(read)) {
    for (let step = 0; step < LONGEST_PLAY_SECONDS; step = step * 2 || FIRST_RETRY_SECONDS) {
      await this.advance(step);
      const value = await read();
      if (value) return value;
    }
    throw new Error(`Gave up moving the clock for ${what}`);
  }

  /** Every answer is checked against the OpenAPI file on its way back. */
  async request(method, path, { key = this.keys.backend, headers = {}, body } = {}) {
    const isRaw = typeof body === 'string' || body instanceof Uint8Array;
    const response = await fetch(this.url + path, {
      method,
      headers: { ...(key && { Authorization: `Api-Key ${key}` }), 'Content-Type': 'application/json', ...headers },
      body: isRaw ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const answer = {
      status: response.status,
      headers: response.headers,
      text,
      body: text ? JSON.parse(text) : undefined,
    };
    expect(departureFromOpenApi(method, path, answer)).toBeUndefined();
    return answer;
  }

  operate(method, path, body) {
    return this.request(method, path, { key: this.keys.operator, body });
  }

  asUser(user, method, path, body) {
    return this.request(method, path, { headers: { 'adapty-customer-user-id': user }, body });
  }

  access(user, level = 'premium', headers = {}) {
    return this.request('GET', `/v1/users/${encodeURIComponent(user)}/access${level ? `/${level}` : ''}`, { headers });
  }

  /** A purchase that has not been sent yet. Its faults touch no other purchase. */
  async sale(store = 'paddle', { user = unique('user'), token = unique('sub_') } = {}) {
    const provider = this[providerFor(store)];
    if (provider === this.botsi) await this.request('POST', `${B}/profiles`, { body: botsiProfileFor(user) });
    this.tokens.add(token);
    const { path, body } = validationFor(store, user, token);
    return {
      user,
      token,
      path,
      body,
      send: (options) => this.request('POST', path, { body, ...options }),
      fail: (fault) => provider.fail({ ...fault, match: token }),
      hold: (fault) => this.hold(provider, { ...fault, match: token }),
      heal: () => provider.heal(token),
      calls: () => provider.calls.filter(({ text }) => text.includes(token)),
    };
  }

  /**
   * A subscriber whose store, or Adapty, notifies the gateway of every change. `atStore` plays a store event an hour
   * from now, and lets the gateway catch up with it.
   */
  async notifiedSubscriber(store, { event = 'buy', user } = {}) {
    const sale = await this.sale(store, { user, token: store === 'app_store' ? newTransactionId() : undefined });
    const provider = providerFor(store);
    const play = (fields) => this.control('POST', `${provider}/store`, { token: sale.token, ...fields });
    const notifying = provider === 'botsi' && { notify_gateway: store };
    const { signed_transaction: signedTransaction } = await play({
      event,
      product_id: 'premium_monthly',
      ...notifying,
    });
    await sale.send({ body: { ...sale.body, signedTransaction } });
    await this.catchUp();

    const atStore = async (next) => {
      await this.advance(HOUR);
      await play({ event: next, ...(next === 'resubscribe' && { notify_provider: true }) });
      const body = { event_type: 'access_level_updated', customer_user_id: sale.user };
      if (provider === 'adapty') await this.request('POST', '/v1/webhooks/adapty', { key: this.keys.webhook, body });
      await this.advance(0);
    };
    return { ...sale, signedTransaction, atStore };
  }

  /** Holds a provider's next matching request at a gate. It is then answered as usual, or as `fault` says. */
  hold(provider, fault) {
    const gate = new Gate();
    provider.fail({ mode: 'slow', times: 1, ...fault }, gate.pass);
    return gate;
  }

  async purchase(id) {
    return (await this.request('GET', `/v1/purchases/${id}`)).body.data;
  }

  async purchasesOf(user) {
    return (await this.operate('GET', `/v1/purchases?customer_user_id=${encodeURIComponent(user)}`)).body.data;
  }

  until(id, status) {
    return this.playUntil(async () => {
      const purchase = await this.purchase(id);
      return purchase?.status === status && purchase;
    }, `${id} to be ${status}`);
  }

  /** Plays until the purchase's revalidation has this status; null waits for its success. */
  untilRevalidation(id, status) {
    return this.playUntil(async () => {
      const purchase = await this.purchase(id);
      return (purchase.revalidation?.status ?? null) === status && purchase;
    }, `the revalidation of ${id} to be ${status}`);
  }

  /**
   * Brings a failing purchase, or its revalidation, to its last attempt, and lets that fail. That is quicker than
   * playing all 450.
   */
  async runOutOfAttempts(id, kind = 'validation') {
    await this.advance(0);
    const item = await this.item(id, kind);
    await this.put({ ...item, budgetSpent: MAX_ATTEMPTS - 1, revision: item.revision + 1 });
    return kind === 'validation' ? this.until(id, 'dead_lettered') : this.untilRevalidation(id, 'dead_lettered');
  }

  events(id) {
    return this.aws.events.purchases
      .values()
      .map((message) => JSON.parse(message))
      .filter(({ purchase }) => purchase.id === id);
  }

  accessEvents(user) {
    const all = this.aws.events.access.values().map((message) => JSON.parse(message));
    return [
      ...new Map(all.filter((event) => event.customer_user_id === user).map((event) => [event.id, event])).values(),
    ];
  }

  /** The levels that a backend believes the user to have, if it keeps only the last event. */
  async levelsInLastEvent(user) {
    await this.advance(0);
    const { levels = [] } = this.accessEvents(user).at(-1) ?? {};
    return levels.filter(({ active }) => active).map(({ access_level_id }) => access_level_id);
  }

  /** The user's history, oldest first. */
  async historyOf(user, query = '') {
    await this.advance(0);
    return (await this.operate('GET', `/v1/users/${encodeURIComponent(user)}/history${query}`)).body.data.toReversed();
  }

  async items() {
    const items = [];
    let page = null;
    do {
      page = await this.table.scanKeys({ filter: exists('pk'), limit: 100, after: page?.next });
      if (page.items.length > 0) items.push(...(await this.table.getMany(page.items)).items);
    } while (page.next);
    return structuredClone(items);
  }

  async item(id, kind = 'validation') {
    return (await this.items()).find((item) => item.id === id && (item.kind ?? 'validation') === kind);
  }

  put(item) {
    return this.table.put(item);
  }

  /** Lists the operations that a function asks of the table, the queues and the topics from now on. */
  recordCallsOf(name) {
    const calls = [];
    this.aws.iam.interceptor = (call, proceed) => {
      if (call.caller === name && call.service !== 'secretsmanager') calls.push(call.operation);
      return proceed();
    };
    return calls;
  }

  /**
   * Resolves once a function has read the same purchase three times, which is how it waits for another's call to end.
   */
  whenWaiting(name) {
    const { promise, resolve } = Promise.withResolvers();
    const timesRead = new Map();
    this.aws.iam.interceptor = ({ caller, operation, input }, proceed) => {
      const read = JSON.stringify(input);
      if (caller === name && /GetItem|Query/.test(operation) && read.includes('purchase'))
        timesRead.set(read, (timesRead.get(read) ?? 0) + 1);
      if (timesRead.get(read) === 3) resolve();
      return proceed();
    };
    return promise;
  }

  /** Holds matching AWS calls at a gate. The gate's `calls` lists them. */
  holdAwsCalls(matches) {
    const gate = Object.assign(new Gate(), { calls: [] });
    this.aws.iam.interceptor = (call, proceed) =>
      matches(call) && gate.calls.push(call) ? gate.pass().then(proceed) : proceed();
    return gate;
  }

  /** Makes matching AWS calls fail until the returned function is called. */
  refuse(matches) {
    this.aws.iam.interceptor = async (call, proceed) =>
      matches(call) ? awsError(call, 500, 'InternalFailure', 'Down') : proceed();
    return () => {
      this.aws.iam.interceptor = undefined;
    };
  }

  /** Until the test ends, `replacement` gets a function's invocations. It can call its argument to let one happen. */
  replaceInvoke(name, replacement) {
    const lambda = this.local.lambda(name);
    const invoke = lambda.invoke.bind(lambda);
    lambda.invoke = (event) => replacement(() => invoke(event));
    onTestFinished(() => void Reflect.deleteProperty(lambda, 'invoke'));
  }

  setSecret(name, value) {
    this.aws.secrets.put(findOutput(this.local.template.outputs(), name), value);
  }

  metrics() {
    return this.logs.filter(({ line }) => line.startsWith('{"_aws"')).map(({ line }) => JSON.parse(line));
  }
}
