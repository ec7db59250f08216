import { spawn, spawnSync } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, inject, test, vi } from 'vitest';
import { serve } from '../../local/http.ts';
import { useGateway } from '../support/gateway.ts';
import { unique } from '../support/requests.ts';
import { MINUTE } from '../support/test-gateway.ts';

const PADDLE_SECRET = 'pdl_ntfset_example';

const hasPython = spawnSync('python3', ['-c', 'import sys; assert sys.version_info >= (3, 9)']).status === 0;
if (!hasPython && process.env.CI)
  throw new Error("CI must run the guide's Python backend. Install Python 3.9 or later.");
if (!hasPython)
  process.stderr.write("\n*** SKIPPING THE GUIDE'S PYTHON BACKEND: there is no python3 of 3.9 or later ***\n\n");

/** It takes the client from the source, since `dist/` may be older. */
function typeScriptBackend() {
  const file = join(inject('scratch'), 'backend.mts');
  const client = JSON.stringify(pathToFileURL(resolve('client/client.ts')));
  writeFileSync(file, readFileSync('examples/backend.ts', 'utf8').replace("'purchase-gateway/client'", client));
  return [process.execPath, [file]];
}

/**
 * The tests that each of the guide's backends must pass. `command` is the program that starts it, and its arguments.
 */
function testExampleBackend(...command) {
  let backendUrl = '';
  const gateway = useGateway(
    async () => {
      // The gateway must know the backend's port before either starts.
      const placeholder = await serve(() => undefined);
      await placeholder.stop();
      backendUrl = placeholder.url;
      return { events: { url: `${backendUrl}/events` } };
    },
    { endToEnd: true },
  );

  async function call(path, headers, body) {
    const response = await fetch(backendUrl + path, { method: body ? 'POST' : 'GET', headers, body });
    return { status: response.status, ...(await response.json().catch(() => undefined)) };
  }
  const checkOut = (user, token) => call('/checkout', { 'X-User': user }, JSON.stringify({ token }));
  const pageFor = async (user) => (await call('/premium', { 'X-User': user })).status;

  async function copyOf(user) {
    await gateway.catchUp();
    return (await call('/account', { 'X-User': user })).levels;
  }

  function notifyAsPaddle(user, id, secret = PADDLE_SECRET) {
    const body = JSON.stringify({
      event_type: 'transaction.completed',
      data: { id, custom_data: { customer_user_id: user } },
    });
    const h1 = createHmac('sha256', secret).update(`1797584400:${body}`).digest('hex');
    return call('/paddle', { 'Paddle-Signature': `ts=1797584400;h1=${h1}` }, body);
  }

  let backend = null;
  beforeAll(async () => {
    const { url: URL_, keys, local } = gateway;
    const settings = { URL: URL_, KEY: keys.backend, SIGNING_SECRET: local.signingSecret, PADDLE_SECRET };
    const env = { PATH: process.env.PATH, PORT: new URL(backendUrl).port, ...settings };
    backend = spawn(...command, { env, stdio: ['ignore', 'pipe', 'ignore'] });
    await once(backend.stdout, 'data');
  });
  afterAll(() => backend.kill() && once(backend, 'exit'));

  test('lets a buyer in during an outage, keeps them through the recovery, and shuts them out after a refund', async () => {
    const [user, token] = [unique('user/'), unique('sub_')];
    expect(await pageFor(user)).toBe(402);
    gateway.adapty.fail({ status: 500 });
    expect((await checkOut(user, token)).outcome).toBe('confirming');
    expect([await pageFor(user), await copyOf(user), await pageFor(unique('stranger'))]).toEqual([
      200,
      ['premium'],
      503,
    ]);

    gateway.adapty.heal();
    await gateway.advance(MINUTE);
    expect((await checkOut(user, token)).outcome).toBe('confirmed');
    expect([await pageFor(user), await copyOf(user)]).toEqual([200, ['premium']]);

    await gateway.control('POST', 'adapty/store', { token, event: 'refund' });
    await gateway.control('POST', 'adapty/webhooks', { customer_user_id: user, event_type: 'subscription_refunded' });
    expect([await pageFor(user), await copyOf(user)]).toEqual([402, []]);
  });

  test("refuses a token that is wrong, missing or another user's", async () => {
    const token = unique('txn_');
    await checkOut(unique('owner'), token);
    for (const wrong of ['txn_invalid', undefined, token])
      expect((await checkOut(unique('user'), wrong)).outcome).toBe('refused');
  });

  test('hears from Paddle of a buyer who closed the tab, and has Paddle retry until it is recorded', async () => {
    const [user, token] = [unique('user'), unique('txn_')];
    expect((await notifyAsPaddle(user, token, 'forged')).status).toBe(401);
    // Without a Retry-After the backend's own tries follow each other quickly. The gateway's would add 15 seconds.
    const validate = vi.spyOn(gateway.local.lambda('validate-paddle'), 'invoke');
    validate.mockResolvedValue({ statusCode: 503, headers: {}, body: '{}' });
    expect((await notifyAsPaddle(user, token)).status).toBe(503);
    validate.mockRestore();
    expect((await notifyAsPaddle(user, token)).status).toBe(200);
    expect(await copyOf(user)).toEqual(['premium']);
  });

  test('takes no event that is forged, old, or behind the one that it has', async () => {
    const user = unique('user');
    await checkOut(user, unique('txn_'));
    await gateway.catchUp();
    const [event] = gateway.accessEvents(user);
    function deliver(sequence, { secret = gateway.local.signingSecret, age = 0 } = {}) {
      const body = JSON.stringify({ ...event, sequence, levels: [] });
      const timestamp = Math.floor(Date.now() / 1000) - age;
      const mac = createHmac('sha256', Buffer.from(secret.slice(6), 'base64')).update(`evt.${timestamp}.${body}`);
      const signature = `v1,${'A'.repeat(43)}= v1,${mac.digest('base64')}`;
      return call(
        '/events',
        { 'webhook-id': 'evt', 'webhook-timestamp': timestamp, 'webhook-signature': signature },
        body,
      );
    }
    const later = event.sequence + 1;
    const answers = [
      await deliver(later, { secret: 'whsec_AAAA' }),
      await deliver(later, { age: 400 }),
      await deliver(1),
    ];
    expect([answers.map(({ status }) => status), await copyOf(user)]).toEqual([[401, 401, 204], ['premium']]);
    await deliver(later);
    expect(await copyOf(user)).toEqual([]);
  });
}

describe("the guide's TypeScript backend", () => testExampleBackend(...typeScriptBackend()));
describe.runIf(hasPython)("the guide's Python backend", () => testExampleBackend('python3', ['examples/backend.py']));
