import { describe, expect, test } from 'vitest';
import { operations } from '../../shared/contract/operations.ts';
import { useGateway } from '../support/gateway.ts';
import { A, unique } from '../support/requests.ts';

const gateway = useGateway();
const NO_PURCHASE = `/v1/purchases/pur_${'0'.repeat(40)}`;

describe("the gateway's keys", () => {
  const withKeys = Object.entries(operations).filter(([, { caller }]) => caller !== 'anyone');
  test.each(withKeys)('%s lets in only its own callers', async (_, { method, path, caller }) => {
    const tryKey = async (key) => {
      const { status, body } = await gateway.request(method, path.replace(/\{\w+\}/g, 'x'), { key });
      return `${status} ${body?.error_code ?? body?.code}`;
    };
    const others = caller === 'webhook' ? [gateway.keys.backend, gateway.keys.operator] : [gateway.keys.webhook];

    for (const key of [null, 'wrong', gateway.adapty.key, ...others])
      expect(await tryKey(key)).toBe('401 unauthorized');
    if (caller === 'operator') expect(await tryKey(gateway.keys.backend)).toBe('403 forbidden');
    expect(await tryKey(gateway.keys[caller === 'webhook' ? 'webhook' : 'operator'])).not.toMatch(/^40[13]/);
  });

  test.each(['Api-Key ', 'api-key  ', 'Bearer ', ''])('a key is accepted after "%s"', async (scheme) => {
    const { status } = await gateway.request('GET', NO_PURCHASE, {
      headers: { Authorization: scheme + gateway.keys.backend },
    });
    expect(status).toBe(404);
  });

  test('a second key works beside the first, without waiting for the cache', async () => {
    await gateway.request('GET', NO_PURCHASE);
    gateway.setSecret('backend', JSON.stringify({ initial: gateway.keys.backend, next: 'the-next-key\n' }));

    expect((await gateway.request('GET', NO_PURCHASE, { key: 'the-next-key' })).status).toBe(404);
    expect((await gateway.request('GET', NO_PURCHASE)).status).toBe(404);
  });

  test.each([
    ['{}', 401],
    ['{"initial": ""}', 401],
    [' ', 503],
    ['{"initial": ', 503],
  ])('the secret %j lets nobody in', async (secret, status) => {
    gateway.setSecret('backend', secret);

    expect((await gateway.request('GET', NO_PURCHASE)).status).toBe(status);
    expect((await gateway.request('GET', NO_PURCHASE, { headers: { Authorization: 'Api-Key ' } })).status).toBe(401);
  });

  test('a failure to read the secret is not cached', async () => {
    const mend = gateway.refuse(({ service }) => service === 'secretsmanager');
    expect((await gateway.request('GET', NO_PURCHASE)).status).toBe(503);
    mend();
    expect((await gateway.request('GET', NO_PURCHASE)).status).toBe(404);
  });
});

describe("the provider's key", () => {
  test('one that is rotated while cached is fetched again within the same request', async () => {
    await (await gateway.sale()).send();
    gateway.adapty.key = unique('secret_live_');
    gateway.setSecret('adapty', `{"key": "Api-Key ${gateway.adapty.key}\\n"}`);

    expect((await (await gateway.sale()).send()).body.purchase).toMatchObject({
      status: 'validated',
      attempt_count: 1,
    });
  });

  test('a run of 401s is 502 to the caller, and does not become a run of fetches', async () => {
    gateway.setSecret('adapty', 'a-wrong-key');
    let fetches = 0;
    gateway.aws.iam.interceptor = (call, proceed) => {
      if (call.resource.includes('AdaptyKey')) fetches++;
      return proceed();
    };

    for (const { status, body } of await Promise.all(
      Array.from({ length: 20 }, () => gateway.asUser('u', 'GET', `${A}/profile/`)),
    )) {
      expect([status, body.error_code]).toEqual([502, 'provider_credentials']);
    }
    expect(fetches).toBe(2);
  });

  test.each(['\n', '{"a": "one", "b": "two"}'])('the unusable secret %j loses no purchase', async (secret) => {
    gateway.setSecret('adapty', secret);
    const sale = await gateway.sale();
    const { status, body } = await sale.send();

    expect([status, body.purchase.last_error.kind, sale.calls().length]).toEqual([202, 'configuration', 0]);
    gateway.setSecret('adapty', gateway.adapty.key);
    await gateway.until(body.purchase.id, 'validated');
  });
});

test("a call outside a function's role is denied and noticed, which every end-to-end file relies on", async () => {
  const role = gateway.aws.iam.permissions.get('get-purchase');
  gateway.aws.iam.permissions.set(
    'get-purchase',
    role.filter(({ action }) => action !== 'dynamodb:GetItem'),
  );

  expect((await gateway.request('GET', NO_PURCHASE)).status).toBe(503);
  // One read for each of a purchase's two records.
  await expect
    .poll(() => gateway.aws.iam.denied)
    .toMatchObject(Array(2).fill({ caller: 'get-purchase', operation: 'GetItem' }));
  gateway.aws.iam.denied.splice(0);
  gateway.aws.iam.permissions.set('get-purchase', role);
});

test("a body too large for Lambda gets API Gateway's own 413, before any key is checked", async () => {
  const response = await fetch(gateway.url + operations['validate-paddle'].path, {
    method: 'POST',
    body: Buffer.alloc(7 * 1024 * 1024, ' '),
  });
  expect([response.status, await response.json()]).toEqual([413, { message: 'Request Too Long' }]);
});
