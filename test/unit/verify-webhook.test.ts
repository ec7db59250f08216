import { readFileSync } from 'node:fs';
import { Webhook } from 'standardwebhooks';
import { afterEach, expect, test, vi } from 'vitest';
import { verifyWebhook, WebhookError } from '../../client/client.ts';

const [, shown] = /```text\n(secret.*?)```/s.exec(readFileSync('docs/events.md', 'utf8'));
const { secret, body, ...headers } = Object.fromEntries(
  shown
    .trim()
    .split('\n')
    .map((line) => /^(\S+) +(.*)/.exec(line).slice(1)),
);
const signedAt = Number(headers['webhook-timestamp']) * 1000;

afterEach(() => vi.useRealTimers());

function signed(text) {
  // The clock is read once, or the signature and the header could fall in different seconds.
  const now = new Date();
  const signature = new Webhook(secret).sign('evt_1', now, text);
  const timestamp = String(Math.floor(now.getTime() / 1000));
  return {
    body: text,
    headers: { 'webhook-id': 'evt_1', 'webhook-timestamp': timestamp, 'webhook-signature': signature },
  };
}

test("the manual's test vector passes the standard's own library, and the client in every form of a request", async () => {
  vi.setSystemTime(signedAt);
  const event = new Webhook(secret).verify(body, headers);
  const shouted = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toUpperCase(), [value]]));
  const bytes = new TextEncoder().encode(body);
  for (const request of [
    { body, headers },
    { body: Buffer.from(body), headers: new Headers(headers) },
    { body: bytes.buffer, headers: shouted },
  ])
    expect(await verifyWebhook(request, ` ${secret}\n`)).toEqual(event);
  expect(await verifyWebhook({ body, headers }, secret.slice('whsec_'.length))).toEqual(event);
});

test.each([
  ['a changed body', { body: `${body} ` }, 'no signature fits'],
  ['a changed id', { 'webhook-id': 'evt_other' }, 'no signature fits'],
  ['a changed time', { 'webhook-timestamp': String(signedAt / 1000 + 1) }, 'no signature fits'],
  ['a time that is none', { 'webhook-timestamp': 'soon' }, 'five minutes'],
  ['a signature that is none', { 'webhook-signature': 'v1,!' }, 'no signature fits'],
  ['no signature', { 'webhook-signature': undefined }, 'no webhook-signature header'],
])('%s is refused', async (_, { body: changed = body, ...changes }, cause) => {
  vi.setSystemTime(signedAt);
  const error = await verifyWebhook({ body: changed, headers: { ...headers, ...changes } }, secret).catch(
    (thrown) => thrown,
  );
  expect([error instanceof WebhookError, error.message]).toEqual([true, expect.stringContaining(cause)]);
});

test.each([-301_000, 301_000])('a request that is %i ms off is refused', async (ms) => {
  vi.setSystemTime(signedAt + ms);
  await expect(verifyWebhook({ body, headers }, secret)).rejects.toThrow('five minutes');
});

test("the receiver's own mistakes are named, and are not taken for a forgery", async () => {
  await expect(verifyWebhook({ body: JSON.parse(body), headers }, secret)).rejects.toThrow(TypeError);
  await expect(verifyWebhook({ body, headers }, undefined)).rejects.toThrow('a signing key must be');
});

test('an event of a newer kind is handed on, and one of an earlier release gets its outcome', async () => {
  expect(await verifyWebhook(signed('{"id":"evt_1","type":"user.born","at":"é"}'), secret)).toMatchObject({ at: 'é' });
  const purchase = {
    ...{ id: 'pur_1', store: 'paddle', provider: 'adapty', customer_user_id: 'ada', profile_id: null, token_hint: '…' },
    ...{
      status: 'validated',
      created_at: '',
      updated_at: '',
      next_attempt_at: null,
      attempt_count: 1,
      last_error: null,
      attempts: [],
    },
  };
  const old = JSON.stringify({ id: 'evt_1', type: 'purchase.validated', occurred_at: '', purchase });
  expect((await verifyWebhook(signed(old), secret)).purchase.outcome).toBe('confirmed');
});
