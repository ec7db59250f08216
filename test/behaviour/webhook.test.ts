import { Webhook } from 'standardwebhooks';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { runCli } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { useGatewayWithReceiver, WEBHOOK_QUERY } from '../support/gateway.ts';
import { unique } from '../support/requests.ts';
import { DAY, HOUR, MINUTE } from '../support/test-gateway.ts';

const { gateway, receiver } = useGatewayWithReceiver();

/** By user: how the receiver answers that user's events, and the attempts that it saw. */
const troubles = new Map();
beforeEach(() => {
  receiver.misbehave = (attempt, response) => {
    const trouble = troubles.get(JSON.parse(attempt.text).customer_user_id);
    if (!trouble || trouble.attempts.push({ ...attempt, at: gateway.now() }) > trouble.times) return false;
    trouble.answer(response);
    return true;
  };
});
afterEach(() => {
  const logged = gateway.logs.map(({ line }) => line).join('\n');
  for (const secret of [WEBHOOK_QUERY, gateway.local.signingSecret.slice(6), 'v1,', 'access_level_id'])
    expect(logged).not.toContain(secret);
});

const cli = (args, input) => runCli(['--data-dir', gateway.dataDir, ...args.split(' ')], { input });
const status = async () => (await gateway.operate('GET', '/v1/status')).body.data.webhook;
const delivered = (user) =>
  gateway.playUntil(
    () => receiver.accepted.find(({ event }) => event.customer_user_id === user),
    `an event about ${user}`,
  );

/** Causes one event. The receiver gives it `answer` that many times. */
async function change({ answer, times = 0, user = unique('user') } = {}) {
  const attempts = [];
  troubles.set(user, { answer, times, attempts });
  await gateway.operate('PUT', `/v1/users/${encodeURIComponent(user)}/temporary-access/pro`, {
    expires_at: gateway.in(60 * DAY),
  });
  return { user, attempts };
}

const answering = (code, headers) => (response) => response.writeHead(code, headers).end();

test('is unused until the first event, and then delivers both kinds as they were published', async () => {
  expect(await status()).toMatchObject({ state: 'unused', last_delivered_at: null, waiting: 0 });
  expect(receiver.secret).toMatch(/^whsec_\w{48}$/);
  const sale = await gateway.sale();
  const { id } = (await sale.send()).body.purchase;

  await gateway.catchUp();
  const access = await delivered(sale.user);
  const purchase = receiver.accepted.find(({ event }) => event.purchase?.id === id);
  expect([access.event, purchase.event]).toEqual([gateway.accessEvents(sale.user)[0], gateway.events(id)[0]]);
  expect(purchase).toMatchObject({
    url: `/events?${WEBHOOK_QUERY}`,
    headers: { 'webhook-id': purchase.event.id, 'content-type': 'application/json' },
  });
  expect(await status()).toMatchObject({ state: 'delivering', last_error: null, waiting: 0, dead_lettered: 0 });
});

describe('an attempt', () => {
  test('is signed over the bytes of any text', async () => {
    await delivered((await change({ user: 'Zoë 山田 🎉' })).user);
  });

  test.each([
    ['a 500', answering(500), 4000],
    ['a 410', answering(410), 4000],
    ['a redirect', answering(307, { Location: '/elsewhere' }), 4000],
    ['a reset', (response) => response.socket.resetAndDestroy(), 4000],
    ['a Retry-After', answering(429, { 'Retry-After': '100' }), 100_000],
  ])('that meets %s is made again, with the same id and body', async (_, answer, leastWaitMs) => {
    const { user, attempts } = await change({ answer, times: 1 });
    const { text, url, headers } = await delivered(user);
    expect(attempts).toHaveLength(2);
    expect(attempts[0]).toMatchObject({ text, url, headers: { 'webhook-id': headers['webhook-id'] } });
    expect(attempts[1].at - attempts[0].at).toBeGreaterThanOrEqual(leastWaitMs);
  });

  test('counts as delivered on a 200 whose body never ends', async () => {
    const { attempts } = await change({ answer: (response) => response.writeHead(200).write('and on'), times: 9 });
    const { headers } = await eventually(() => attempts[0]);
    await eventually(() =>
      gateway.logs.some(({ line }) => line.includes(headers['webhook-id']) && line.includes('was delivered')),
    );
  });
});

test('an event that keeps failing is reported as late, dead-lettered after 10 days, and sent again by one command', async () => {
  const lateReports = () => gateway.metrics().filter(({ LateDeliveries }) => LateDeliveries);
  // Waits this long would make its 450 attempts last for months.
  const { user, attempts } = await change({ answer: answering(503, { 'Retry-After': 6 * HOUR }), times: 42 });
  await gateway.advance(HOUR);
  expect(lateReports()).toEqual([]);
  await gateway.advance(10 * DAY);
  expect(await status()).toMatchObject({
    state: 'failing',
    last_error: 'the endpoint answered 503',
    waiting: 0,
    dead_lettered: 1,
  });
  expect(attempts).toHaveLength(41);
  expect(lateReports()).toHaveLength(40);
  expect((await cli('status')).stdout).toMatch(
    /Webhook\n {2}failing since .* 503\n.*\n {2}1 dead-lettered\n.*\n.*replay/,
  );

  // It has all its attempts again, so one more failure does not send it back.
  expect(await cli('events replay')).toMatchObject({ code: 0 });
  await gateway.advance(7 * HOUR);
  expect((await delivered(user)).text).toBe(attempts[0].text);
  expect(await status()).toMatchObject({ state: 'delivering', failing_since: null, dead_lettered: 0 });
});

test('during a rotation either key verifies, and afterwards only the new one', async () => {
  const verifies = async (key, { text, headers }) => Boolean(new Webhook(key).verify(text, headers));
  async function nextDelivery() {
    await gateway.advance(5 * MINUTE);
    return delivered((await change()).user);
  }
  const old = receiver.secret;
  const added = (await cli('keys add signing next')).stdout.trim();
  expect(JSON.parse((await cli('keys show signing --json')).stdout)).toEqual({ initial: old, next: added });
  expect(await verifies(added, await nextDelivery())).toBe(true);

  expect(await status()).toMatchObject({ waiting: 0 });
  receiver.secret = added;
  await cli('keys remove signing initial');
  await expect(verifies(old, await nextDelivery())).rejects.toThrow('No matching signature');
  expect(receiver.unverified).toBe(0);
  expect(await cli('keys add signing bad --stdin', `whsec_${'-'.repeat(44)}`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Base64 of 24 to 64 bytes'),
  });
});

test('a message in a later format is kept with the dead letters', async () => {
  const QueueUrl = gateway.local.lambda('deliver-events').spec.environment.DELIVERY_QUEUE_URL;
  await gateway.sqs.sendMessage({ QueueUrl, MessageBody: '{"formatVersion":2,"event":"{}"}' });
  await gateway.advance(HOUR);
  expect(await status()).toMatchObject({ waiting: 0, dead_lettered: 1 });
});
