// The status shows what has really worked, and the doctor warns about the rest.
import { expect, test } from 'vitest';
import { APP } from '../support/apple.ts';
import { runCli } from '../support/cli.ts';
import { MOBILE, useGateway } from '../support/gateway.ts';
import { googleOf } from '../support/google-play.ts';
import { STORES } from '../support/requests.ts';
import { DAY, HOUR } from '../support/test-gateway.ts';

const gateway = useGateway(MOBILE);
const google = googleOf(gateway);

const status = async () => (await gateway.operate('GET', '/v1/status')).body.data;
const validated = async () =>
  (await status()).stores.filter((each) => each.last_validated_at).map(({ store }) => store);
const heard = async () => (await status()).notifications.filter((each) => each.last_heard_at).map(({ from }) => from);
const cli = (...args) => runCli([...args, '--data-dir', gateway.dataDir]);

async function warnings() {
  const { code, stdout } = await cli('doctor', '--json');
  expect(code).toBe(0);
  const found = JSON.parse(stdout).filter(({ warning }) => warning);
  return Object.fromEntries(found.map(({ check, detail, fix }) => [check, `${detail}. ${fix}`]));
}

const postAsApple = (body) => gateway.request('POST', '/v1/webhooks/app-store', { key: null, body });
const postAsAdapty = (key) => gateway.request('POST', '/v1/webhooks/adapty', { key, body: { adapty_check: 'x' } });

async function testAsApple(bundleId = APP.bundleId) {
  const payload = { notificationType: 'TEST', signedDate: gateway.now(), data: { bundleId } };
  return postAsApple({ signedPayload: await gateway.signAsApple(payload) });
}

async function sendEveryTest() {
  await postAsAdapty(gateway.keys.webhook);
  await testAsApple();
  await google.post(google.pushOf({ testNotification: { version: '1.0' } }));
}

test("each store's first validation shows within seconds, and only the retry worker writes it down", async () => {
  const writers = [];
  gateway.aws.iam.interceptor = (call, proceed) => {
    if (call.operation === 'UpdateItem' && call.partition === 'health#traffic') writers.push(call.caller);
    return proceed();
  };
  for (const [index, store] of STORES.entries()) {
    for (const _sale of [1, 2, 3]) await (await gateway.sale(store)).send();
    await gateway.catchUp();
    expect(await validated()).toEqual(STORES.slice(0, index + 1));
  }
  expect(writers).toEqual(STORES.map(() => 'reconcile'));
});

test('a purchase counts once a retry validates it, and again when it is revalidated', async () => {
  const sale = await gateway.sale('paddle');
  sale.fail({ status: 500 });
  const { id } = (await sale.send()).body.purchase;
  await gateway.catchUp();
  expect(await validated()).toEqual([]);
  sale.heal();
  await gateway.until(id, 'validated');
  expect(await validated()).toEqual(['paddle']);

  await gateway.advance(HOUR);
  const sentAt = gateway.now();
  await sale.send();
  await gateway.catchUp();
  expect(Date.parse((await status()).stores[0].last_validated_at)).toBeGreaterThanOrEqual(sentAt);
});

test('a test notification counts, and one that is forged or for another app does not', async () => {
  const body = google.pushOf({ testNotification: {} });
  await gateway.request('POST', '/v1/webhooks/play-store?key=wrong', { key: null, body });
  await google.post(google.pushOf({ somethingElse: true }));
  await postAsAdapty('wrong');
  await postAsApple({ signedPayload: 'not.a.signature' });
  await testAsApple('com.example.other');
  expect(await heard()).toEqual([]);
  await sendEveryTest();
  expect(await heard()).toEqual(['adapty', 'app_store', 'play_store']);
});

test('the doctor warns of what has never happened or has stopped, and still exits with 0', async () => {
  expect(Object.values(await warnings())).toEqual(Array(7).fill(expect.stringMatching(/^none has .* yet/)));
  expect((await cli('doctor')).stdout).toContain('warning Stripe purchases: none has been validated yet');
  expect((await cli('status')).stdout).toMatch(/play_store notification +not yet/);

  for (const store of STORES) await (await gateway.sale(store)).send();
  await sendEveryTest();
  await gateway.advance(6 * DAY);
  expect(await warnings()).toEqual({});
  await gateway.advance(2 * DAY);
  expect(await warnings()).toMatchObject({
    'Paddle purchases': expect.stringContaining('none has been validated since'),
    'Google Play notifications': expect.stringMatching(/none has arrived since.*subscription .* may have expired/),
  });
});

test("Apple's version 1 is named as such until version 2 arrives, and does not count as heard", async () => {
  const { status: code, text } = await postAsApple({ notification_type: 'DID_RENEW', password: 'shared-secret' });
  expect([code, text, await heard()]).toEqual([400, expect.stringContaining('version 1'), []]);
  expect((await warnings())['App Store notifications']).toMatch(/version 1.*to Version 2/);
  expect(JSON.stringify([gateway.logs, await gateway.items()])).not.toContain('shared-secret');
  await gateway.advance(1);
  await testAsApple();
  expect(await warnings()).not.toHaveProperty('App Store notifications');
});
