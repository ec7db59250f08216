// The key check and the real SDK against a Secrets Manager that fails, with a clock that the tests move.
import { afterAll, afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { sendJson, serve } from '../../local/http.ts';
import { parseProviderKey } from '../../shared/contract/key-formats.ts';
import { DAY, MINUTE, SECOND } from '../../shared/lib/time.ts';

const secrets = {};
const manager = { calls: 0, fault: undefined };
const server = await serve((_, body, response) => {
  manager.calls++;
  // The SDK would take a date that differs from the tests' clock for a reason to retry.
  response.sendDate = false;
  if (manager.fault) return manager.fault(response);
  sendJson(response, 200, { SecretString: secrets[JSON.parse(body).SecretId] });
});
afterAll(server.stop);

vi.stubEnv('AWS_ENDPOINT_URL', server.url);
vi.stubEnv('SETTINGS', '{}');
vi.stubEnv('WEBHOOK_KEYS_SECRET', 'webhook');
vi.stubEnv('ADAPTY_KEY_SECRET', 'adapty');
const { authenticator } = await import('../../shared/lambda/http/authenticate.ts');
const { cachedSecret } = await import('../../shared/aws/secrets.ts');

const output = [];
const staleReports = () => output.filter((line) => line.includes('"StaleSecrets":1')).length;
const pass = (ms) => vi.setSystemTime(Date.now() + ms);

beforeEach(() => {
  Object.assign(secrets, { webhook: '{"first": "the-first-key"}', adapty: 'secret_live_1' });
  manager.fault = undefined;
  output.length = 0;
  vi.useFakeTimers({ toFake: ['Date'] });
  for (const stream of [process.stdout, process.stderr])
    vi.spyOn(stream, 'write').mockImplementation((line) => output.push(String(line)));
});
afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
  expect(output.join()).not.toMatch(/the-first-key|secret_live_1/);
});

/** A function that has read its keys. It gives the name of the key, or the status with which it is refused. */
async function warmFunction() {
  const authenticate = authenticator('webhook');
  const call = (key = 'the-first-key') =>
    authenticate(key).then(
      ({ name }) => name,
      ({ status }) => status,
    );
  expect(await call()).toBe('first');
  return call;
}

const error = (status, __type) => (response) => sendJson(response, status, { __type, message: 'No' });
const down = error(500, 'InternalServiceError');
const denied = error(400, 'AccessDeniedException');

test.each([
  ['never answers', () => undefined],
  ['drops the connection', (response) => response.socket.resetAndDestroy()],
  ['throttles', error(400, 'ThrottlingException')],
  ['answers 429', error(429, 'TooManyRequestsException')],
  ['answers 500', down],
  ['answers 503 with a page', (response) => response.writeHead(503).end('<html>')],
])('when Secrets Manager %s, callers get in, and only one of them waits for it', async (_, fault) => {
  const call = await warmFunction();
  manager.fault = fault;
  pass(6 * MINUTE);
  expect(await call()).toBe('first');

  const { calls } = manager;
  for (let request = 0; request < 20; request++) {
    pass(SECOND);
    expect(await call()).toBe('first');
  }
  expect([manager.calls, staleReports()]).toEqual([calls, 1]);
});

test('the keys last 24 hours from when they were read', async () => {
  const call = await warmFunction();
  manager.fault = down;
  pass(DAY - SECOND);
  expect(await call()).toBe('first');
  pass(SECOND);
  expect(await call()).toBe(503);
});

test('an unknown key gets 503 during the outage, since it may be new; a removed key stops working after it', async () => {
  const call = await warmFunction();
  manager.fault = down;
  secrets.webhook = '{"next": "the-next-key"}';
  pass(6 * MINUTE);
  expect([await call('the-next-key'), await call('the-next-key'), staleReports()]).toEqual([503, 503, 1]);

  manager.fault = undefined;
  pass(30 * SECOND);
  expect([await call(), await call('the-next-key')]).toEqual([401, 'next']);
});

describe.each([
  ['denied', denied],
  ['denied with a 403', error(403, 'AccessDeniedException')],
  ['missing', error(400, 'ResourceNotFoundException')],
  ['marked for deletion', error(400, 'InvalidRequestException')],
  ['under a disabled KMS key', error(400, 'DecryptionFailure')],
  ['not JSON', (response) => sendJson(response, 200, { SecretString: '{"first": ' })],
  ['binary', (response) => sendJson(response, 200, { SecretBinary: 'AA==' })],
])('a secret that is %s', (_, fault) => {
  test('locks callers out, and a later outage does not let them back in', async () => {
    const call = await warmFunction();
    manager.fault = fault;
    pass(5 * MINUTE);
    expect(await call()).toBe(503);
    manager.fault = down;
    expect([await call(), staleReports()]).toEqual([503, 0]);
  });
});

test('a denial ends the use of keys that an outage had kept', async () => {
  const call = await warmFunction();
  manager.fault = down;
  pass(6 * MINUTE);
  expect(await call()).toBe('first');
  manager.fault = denied;
  pass(30 * SECOND);
  expect(await call()).toBe(503);
});

test("a provider's key is kept in the same way", async () => {
  const key = cachedSecret('adapty', parseProviderKey);
  await key.get();
  manager.fault = down;
  pass(6 * MINUTE);
  expect([await key.get(), staleReports()]).toEqual(['secret_live_1', 1]);
  manager.fault = denied;
  pass(30 * SECOND);
  await expect(key.get()).rejects.toThrow('The adapty secret cannot be read');
});
