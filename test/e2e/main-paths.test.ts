// Each main path once, through the deployed bundles, the AWS SDK, and the local table and queues. test/behaviour/ has
// the many cases of each.
import { SNSClient, SubscribeCommand, UnsubscribeCommand } from '@aws-sdk/client-sns';
import { expect, onTestFinished, test } from 'vitest';
import { clientConfigFor } from '../../local/running-gateway.ts';
import { manualExample } from '../../scripts/client-package/manual-example.ts';
import { userKeyOf } from '../../shared/contract/purchase-id.ts';
import { newTransactionId } from '../support/apple.ts';
import { runCli } from '../support/cli.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';
import { runNode } from '../support/processes.ts';
import { A, STORES, unique } from '../support/requests.ts';
import { DAY, HOUR, MINUTE } from '../support/test-gateway.ts';

const { gateway, receiver } = useGatewayWithReceiver({}, { endToEnd: true });

const accessOf = async (user) => (await gateway.access(user)).body.data;
const receiverSays = (user) => receiver.access.get(user).levels.some(({ active }) => active);
const cli = (...args) => runCli(['--data-dir', gateway.dataDir, ...args]);

async function failing(store, options) {
  const sale = await gateway.sale(store);
  sale.fail({ status: 500 });
  const { status, body } = await sale.send(options);
  expect(status).toBe(202);
  return { ...sale, id: body.purchase.id };
}

test.each(STORES)('a %s customer pays during an outage, is let in, is confirmed and restores', async (store) => {
  const { id, user, send, heal } = await failing(store, { headers: { 'Provisional-Access': 'premium' } });
  expect(await accessOf(user)).toMatchObject({ active: true, provisional: true });

  heal();
  await gateway.until(id, 'validated');
  await gateway.catchUp();
  expect([(await accessOf(user)).provisional, receiverSays(user)]).toEqual([undefined, true]);
  expect(receiver.accepted.filter(({ event }) => event.type === 'purchase.validated')).toHaveLength(1);
  expect((await send()).body.purchase).toMatchObject({ id, status: 'validated', revalidation: null });
  expect(await accessOf(user)).toMatchObject({ active: true, store, stale: false });
});

test('a refund that nobody reports is found and goes in the history, and an erasure leaves only its trace', async () => {
  const { user, token, send } = await gateway.sale('play_store');
  await send();
  await gateway.catchUp();

  gateway.botsi.atStore({ token, event: 'refund' });
  await gateway.advance(2 * DAY);
  expect((await accessOf(user)).active).toBe(false);
  await gateway.catchUp();
  expect(receiverSays(user)).toBe(false);
  const history = (await gateway.operate('GET', `/v1/users/${user}/history`)).body.data;
  expect(history[0]).toMatchObject({ change: 'lost', access_level_id: 'premium' });

  expect((await gateway.operate('DELETE', `/v1/users/${user}`)).status).toBe(204);
  await gateway.advance(2 * MINUTE);
  const left = (await gateway.items()).filter((item) => JSON.stringify(item).includes(userKeyOf(user)));
  expect(left).toEqual([expect.objectContaining({ sk: 'access', erasedAt: expect.any(Number) })]);
});

test("Apple's, Google's and Adapty's notifications each end access at once", async () => {
  const [apple, google, web] = [
    await gateway.sale('app_store', { token: newTransactionId() }),
    await gateway.sale('play_store'),
    await gateway.sale('paddle'),
  ];
  const atBotsi = ({ token }, event, notify_gateway) =>
    gateway.control('POST', 'botsi/store', { token, event, notify_gateway });
  const { signed_transaction: signedTransaction } = await atBotsi(apple, 'buy', 'app_store');
  await Promise.all([apple.send({ body: { ...apple.body, signedTransaction } }), google.send(), web.send()]);
  await gateway.catchUp();
  expect(await accessOf(apple.user)).toMatchObject({ active: true, signed: true });

  await atBotsi(apple, 'refund', 'app_store');
  await atBotsi(google, 'refund', 'play_store');
  await gateway.control('POST', 'adapty/webhooks', { customer_user_id: web.user, event_type: 'subscription_refunded' });
  await gateway.advance(2 * MINUTE);
  const customer_user_ids = [apple.user, google.user, web.user];
  const { body } = await gateway.request('POST', '/v1/access-checks', {
    body: { customer_user_ids, access_level_id: 'premium' },
  });
  expect([customer_user_ids.map(receiverSays), body.data.map(({ access }) => access.active)]).toEqual(
    Array(2).fill([false, false, false]),
  );
});

test('a store goes down, its purchases wait together, and all go through when it is back', async () => {
  const sales = await Array.fromAsync({ length: 6 }, () => failing('stripe'));
  await gateway.advance(20);
  expect((await cli('status')).stdout).toMatch(/stripe +Adapty +failing.*6 pending/s);
  gateway.adapty.heal();
  await gateway.advance(10);
  const validated = (await gateway.operate('GET', '/v1/purchases?status=validated')).body.data;
  expect(validated.map(({ id }) => id).sort()).toEqual(sales.map(({ id }) => id).sort());
});

test('support finds a dead-lettered purchase, bridges it, replays it and publishes the access again', async () => {
  const { id, user, token, heal } = await failing('paddle');
  await gateway.runOutOfAttempts(id);
  heal();
  expect((await cli('purchases', 'find', token)).stdout).toMatch(new RegExp(`${id}.*dead_lettered`, 's'));
  await cli('grant', user, 'pro', '--temporary', '--days', '1');
  await cli('purchases', 'replay', '--status', 'dead_lettered');
  await gateway.until(id, 'validated');
  await gateway.catchUp();

  const { sequence } = receiver.access.get(user);
  await cli('events', 'republish');
  await gateway.advance(0);
  expect(receiver.access.get(user)).toMatchObject({
    sequence: expect.toSatisfy((later) => later > sequence),
    levels: [{ access_level_id: 'premium' }, { access_level_id: 'pro' }],
  });
});

test('the sweep has an expiry published, with no request from anyone', async () => {
  await gateway.operate('PUT', '/v1/users/ada/temporary-access/pro', { expires_at: gateway.in(HOUR) });
  await gateway.advance(HOUR + 2 * MINUTE);
  expect(receiver.accepted.map(({ event }) => event.levels.length)).toEqual([1, 0]);
});

test('an event that the receiver keeps refusing is dead-lettered, and one command sends it again', async () => {
  receiver.misbehave = (_, response) => response.writeHead(503, { 'Retry-After': 6 * HOUR }).end();
  await gateway.operate('PUT', '/v1/users/ada/temporary-access/pro', { expires_at: gateway.in(20 * DAY) });
  await gateway.advance(11 * DAY);
  receiver.misbehave = undefined;
  expect((await cli('status')).stdout).toContain('1 dead-lettered');
  await cli('events', 'replay');
  await gateway.advance(0);
  expect(receiverSays('ada')).toBe(true);
});

test('a relayed grant shows in the next check, and deleting the profile takes it away', async () => {
  await gateway.asUser('ada', 'POST', `${A}/profile/`, { installation_meta: { device_id: crypto.randomUUID() } });
  await gateway.asUser('ada', 'POST', `${A}/purchase/profile/grant/access-level/`, { access_level_id: 'premium' });
  expect((await accessOf('ada')).reason).toBe('lifetime');
  expect((await gateway.asUser('ada', 'DELETE', `${A}/profile/`)).status).toBe(204);
  expect((await accessOf('ada')).reason).toBe('none');
});

test('a snapshot that has expired, and is still in the table, does not come back with the next submission', async () => {
  const paid = await gateway.sale();
  await paid.send();
  await gateway.catchUp();
  const key = { pk: `user#${userKeyOf(paid.user)}`, sk: 'access' };
  await gateway.table.update(key, { set: { ttl: 1 } });
  gateway.adapty.fail({ status: 500 });
  await (await gateway.sale('paddle', { user: paid.user })).send();
  expect(await gateway.table.get(key)).toEqual({
    ...key,
    formatVersion: 1,
    lastSendAt: expect.any(Number),
    ttl: expect.any(Number),
  });
});

test("the table's answer is lost, and the SDK's second try is not taken for a rival", async () => {
  let lost = false;
  gateway.aws.iam.interceptor = async (call, proceed) => {
    const answer = await proceed();
    if (lost || call.caller !== 'validate-paddle' || call.operation !== 'PutItem') return answer;
    lost = true;
    return { status: 500, headers: {}, body: '{}' };
  };
  const sale = await gateway.sale();
  sale.fail({ status: 500, times: 1 });
  const { id } = (await sale.send()).body.purchase;
  expect((await gateway.until(id, 'validated')).attempt_count).toBe(2);
  await gateway.playUntil(() => gateway.events(id).length);
  expect([lost, gateway.adapty.ledger.values().length]).toEqual([true, 1]);
});

test('a subscriber can filter events by their type attribute', async () => {
  const { QueueUrl } = await gateway.sqs.createQueue({ QueueName: 'subscriber' });
  const sns = new SNSClient(clientConfigFor(gateway.aws.endpoint));
  const { SubscriptionArn } = await sns.send(
    new SubscribeCommand({
      TopicArn: gateway.local.lambda('reconcile').spec.environment.EVENTS_TOPIC_ARN,
      Protocol: 'sqs',
      Endpoint: 'arn:aws:sqs:us-east-1:000000000000:subscriber',
      Attributes: { RawMessageDelivery: 'true', FilterPolicy: '{"type": ["purchase.dead_lettered"]}' },
    }),
  );
  onTestFinished(() => sns.send(new UnsubscribeCommand({ SubscriptionArn })));
  await (await gateway.sale()).send();
  const { id } = await failing('paddle');
  await gateway.runOutOfAttempts(id);

  const { Messages: messages } = await gateway.sqs.receiveMessage({ QueueUrl, MaxNumberOfMessages: 10 });
  expect(messages.map(({ Body }) => JSON.parse(Body))).toMatchObject([
    { id: expect.stringMatching(/^evt_/), purchase: { id } },
  ]);
});

test("the example in the client's manual prints a purchase's outcome", async () => {
  const input = manualExample(new URL('../../client/client.ts', import.meta.url).href);
  const env = { URL: gateway.url, KEY: gateway.keys.backend };
  const run = (token) => runNode(['--input-type=module-typescript', '-', unique('user'), token], { input, env });
  expect([(await run(unique('txn_'))).stdout, (await run('txn_invalid')).stdout]).toEqual(['confirmed\n', 'refused\n']);
});
