import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { SQSClient } from '@aws-sdk/client-sqs';
import { DynamoDBDocument, paginateScan } from '@aws-sdk/lib-dynamodb';
import { afterAll, beforeAll, expect } from 'vitest';
import { awsError } from '../../infra/local/aws/services.ts';
import { startLocalRun } from '../../infra/local/run.ts';
import { clientConfigFor } from '../../infra/running-gateway.ts';
import { findOutput } from '../../infra/stack-outputs.ts';
import { departureFromOpenApi } from './openapi.ts';
import { B, botsiProfileFor, providerFor, unique, validationFor } from './requests.ts';

export const FAST = {
  providerTimeoutSeconds: 3,
  retry: { delaysSeconds: [1], maxAttempts: 40, refusalWindowSeconds: 2 },
};

/** Waits for `read` to give something truthy, and gives it. */
export async function eventually(read, what = String(read)) {
  for (const deadline = Date.now() + 40_000; Date.now() < deadline; await sleep(100)) {
    const value = await read();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

class TestGateway {
  logs = [];
  tokens = new Set();

  async start(config) {
    this.dataDir = mkdtempSync(join(tmpdir(), 'purchase-gateway-test-'));
    const writeLog = (name, line) => this.logs.push({ name, line });
    this.local = await startLocalRun({ port: 0, dataDir: this.dataDir, config, writeLog });
    const { url, keys, aws, standIns, template } = this.local;
    Object.assign(this, { url, keys, aws, ...standIns });

    this.sqs = new SQSClient(clientConfigFor(aws.endpoint));
    this.table = DynamoDBDocument.from(new DynamoDBClient(clientConfigFor(aws.endpoint)));
    this.TableName = template.resources('AWS::DynamoDB::Table', {})[0].id;
    this.QueueUrl = this.local.lambda('reconcile').spec.environment.QUEUE_URL;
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

  /** A check gives the table 1.5 s, which a busy machine can miss. Unless the test is breaking the table itself, it asks again. */
  async access(user, level = 'premium', headers = {}) {
    const path = `/v1/users/${encodeURIComponent(user)}/access${level ? `/${level}` : ''}`;
    for (let tries = 1; ; tries++) {
      const answer = await this.request('GET', path, { headers });
      if (tries === 3 || this.aws.interceptor || !answer.text.includes('table cannot be read')) return answer;
    }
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
      heal: () => provider.heal(token),
      calls: () => provider.calls.filter(({ text }) => text.includes(token)),
    };
  }

  async purchase(id) {
    return (await this.request('GET', `/v1/purchases/${id}`)).body.data;
  }

  async purchasesOf(user) {
    return (await this.operate('GET', `/v1/purchases?customer_user_id=${encodeURIComponent(user)}`)).body.data;
  }

  until(id, status) {
    return eventually(async () => {
      const purchase = await this.purchase(id);
      return purchase?.status === status && purchase;
    }, `${id} to be ${status}`);
  }

  /** Waits until the purchase's revalidation has this status; null waits for its success. */
  untilRevalidation(id, status) {
    return eventually(async () => {
      const purchase = await this.purchase(id);
      return (purchase.revalidation?.status ?? null) === status && purchase;
    }, `the revalidation of ${id} to be ${status}`);
  }

  events(id) {
    return this.aws.published
      .values()
      .map((message) => JSON.parse(message))
      .filter(({ purchase }) => purchase.id === id);
  }

  accessEvents(user) {
    const all = this.aws.publishedAccess.values().map((message) => JSON.parse(message));
    return [
      ...new Map(all.filter((event) => event.customer_user_id === user).map((event) => [event.id, event])).values(),
    ];
  }

  async items() {
    const pages = await Array.fromAsync(paginateScan({ client: this.table }, { TableName: this.TableName }));
    return pages.flatMap(({ Items }) => Items);
  }

  async item(id, kind = 'validation') {
    return (await this.items()).find((item) => item.id === id && (item.kind ?? 'validation') === kind);
  }

  put(Item) {
    return this.table.put({ TableName: this.TableName, Item });
  }

  /** Makes matching AWS calls fail until the returned function is called. */
  refuse(matches) {
    this.aws.interceptor = async (call, proceed) =>
      matches(call) ? awsError(call, 500, 'InternalFailure', 'Down') : proceed();
    return () => {
      this.aws.interceptor = undefined;
    };
  }

  setSecret(name, value) {
    this.aws.secrets.put(findOutput(this.local.template.outputs(), name), value);
  }

  metrics() {
    return this.logs.filter(({ line }) => line.startsWith('{"_aws"')).map(({ line }) => JSON.parse(line));
  }
}

/** Runs the stack for a file's tests. Whatever they do, no call may be denied by a role, and no secret may be logged or published. */
export function useGateway(config = FAST) {
  const gateway = new TestGateway();
  beforeAll(() => gateway.start(config));
  afterAll(async () => {
    await gateway.local.stop();
    rmSync(gateway.dataDir, { recursive: true });

    expect(gateway.aws.denied.map(({ caller, operation, resource }) => `${caller} ${operation} ${resource}`)).toEqual(
      [],
    );
    const output = [
      ...gateway.logs.map(({ line }) => line),
      ...gateway.aws.published.values(),
      ...gateway.aws.publishedAccess.values(),
    ].join('\n');
    const secrets = [...Object.values(gateway.keys), gateway.adapty?.key, gateway.botsi?.key, ...gateway.tokens];
    expect(secrets.filter((secret) => secret && output.includes(secret))).toEqual([]);
  });
  return gateway;
}

/**
 * For tests that count provider calls, or script the provider's next answer. The access worker would make calls of its own at
 * unforeseeable moments, so its messages are dropped.
 */
export function useGatewayWithoutAccessWorker(config) {
  const gateway = useGateway(config);
  beforeAll(() => {
    gateway.local.lambda('follow-access').invoke = async () => ({ batchItemFailures: [] });
  });
  return gateway;
}
