// Lambda purges a frozen function's idle connections. Here the server plays that part: it resets or ignores them.
import { createServer } from 'node:http';
import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb';
import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { listenOnLoopback } from '../../local/http.ts';
import { clientConfigFor } from '../../local/running-gateway.ts';
import { clientConfig } from '../../shared/aws/client-config.ts';
import { createTransport } from '../../shared/providers/http-transport.ts';

const POOLED = 6;
const fates = { reset: (socket) => socket.resetAndDestroy(), silent: () => undefined };

async function startServer() {
  const sockets = new Set();
  const purged = new Map();
  const held = [];
  const seen = { delivered: 0, lost: 0 };
  const server = createServer((request, response) => {
    const fate = purged.get(request.socket);
    seen[fate ? 'lost' : 'delivered']++;
    if (fate) return fate(request.socket);
    if (request.url === '/reset') return fates.reset(request.socket);
    held.push(response);
    // The first calls are answered together, so that each needs a connection of its own.
    if (seen.delivered >= POOLED) for (const each of held.splice(0)) each.end('{}');
  }).on('connection', (socket) => sockets.add(socket));
  const { url, stop } = await listenOnLoopback(server);
  onTestFinished(stop);

  return {
    url,
    sockets,
    seen,
    async fillPool(call) {
      await Promise.all(Array.from({ length: POOLED }, () => call()));
      await new Promise(setImmediate);
    },
    purge(fate) {
      for (const socket of sockets) purged.set(socket, fates[fate]);
      seen.delivered = POOLED;
    },
  };
}

/** Moves the clock on while no timer runs. */
const freeze = () => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 11_000 });
afterEach(() => vi.useRealTimers());

describe.each([
  ['DynamoDB', DynamoDBClient, () => new GetItemCommand({ TableName: 'table', Key: { pk: { S: 'a' } } })],
  ['SQS', SQSClient, (url) => new SendMessageCommand({ QueueUrl: `${url}/0/queue`, MessageBody: 'a' })],
  ['Secrets Manager', SecretsManagerClient, () => new GetSecretValueCommand({ SecretId: 'secret' })],
])('the client for %s', (_, Client, command) => {
  async function warmClient() {
    const server = await startServer();
    const requestHandler = { ...clientConfig.requestHandler, requestTimeout: 1000 };
    const client = new Client({ ...clientConfig, ...clientConfigFor(server.url), requestHandler, md5: false });
    const call = async () => (await client.send(command(server.url))).$metadata;
    await server.fillPool(call);
    return { server, call };
  }

  test('reuses its connections', async () => {
    const { server, call } = await warmClient();
    await server.fillPool(call);
    expect(server.sockets.size).toBe(POOLED);
  });

  test.each(['reset', 'silent'])('loses one attempt to a whole pool that is %s', async (fate) => {
    const { server, call } = await warmClient();
    server.purge(fate);
    expect(await call()).toMatchObject({ httpStatusCode: 200, attempts: 2 });
    expect(server.seen.lost).toBe(1);
  });

  test('loses none after a long freeze', async () => {
    const { server, call } = await warmClient();
    server.purge('silent');
    freeze();
    expect(await call()).toMatchObject({ httpStatusCode: 200, attempts: 1 });
  });
});

describe("the providers' transport", () => {
  async function warmTransport() {
    const server = await startServer();
    const transport = createTransport(server.url);
    const send = async (method, path = '/', waitMs = 10_000) =>
      (await transport({ method, path, headers: {}, deadline: Date.now() + waitMs })).outcome;
    await server.fillPool(() => send('GET'));
    return { server, send };
  }

  test('reuses its connections for reads', async () => {
    const { server, send } = await warmTransport();
    await server.fillPool(() => send('GET'));
    expect(server.sockets.size).toBe(POOLED);
  });

  test('repeats reads that meet reset connections', async () => {
    const { server, send } = await warmTransport();
    server.purge('reset');
    expect(await Promise.all([send('GET'), send('GET')])).toEqual(['answered', 'answered']);
    expect([await send('GET'), server.seen.lost]).toEqual(['answered', 2]);
  });

  test('gives a new connection to the read that follows a silent one', async () => {
    const { server, send } = await warmTransport();
    server.purge('silent');
    expect([await send('GET', '/', 100), await send('GET')]).toEqual(['timeout', 'answered']);
  });

  test('tries no old connection after a long freeze', async () => {
    const { server, send } = await warmTransport();
    server.purge('silent');
    freeze();
    expect([await send('GET'), server.seen.lost]).toEqual(['answered', 0]);
  });

  test('repeats a read only once', async () => {
    const { server, send } = await warmTransport();
    expect([await send('GET', '/reset'), server.seen.delivered]).toEqual(['broken', POOLED + 2]);
  });

  describe.each(['POST', 'PATCH', 'DELETE'])('sends a %s', (method) => {
    test.each(['reset', 'silent'])('past connections that are %s', async (fate) => {
      const { server, send } = await warmTransport();
      await send(method);
      server.purge(fate);
      expect([await send(method), server.seen]).toEqual(['answered', { delivered: POOLED + 1, lost: 0 }]);
    });

    test('only once when it may have arrived', async () => {
      const { server, send } = await warmTransport();
      expect([await send(method, '/reset'), server.seen.delivered]).toEqual(['broken', POOLED + 1]);
    });
  });
});
