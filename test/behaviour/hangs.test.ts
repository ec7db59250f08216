// What the gateway does when a provider or a receiver never answers.
import { expect, test } from 'vitest';
import { eventually } from '../support/eventually.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';
import { A, unique } from '../support/requests.ts';
import { DAY } from '../support/test-gateway.ts';

const { gateway, receiver } = useGatewayWithReceiver();

const send = async (store, options) => (await (await gateway.sale(store)).send(options)).body.purchase;
const isAccepted = (matches) => receiver.accepted.some(({ event }) => matches(event));

test('once a store is known to hang, no instance waits for it until it has recovered', async () => {
  gateway.adapty.fail({ mode: 'hang', match: '/stripe/' });
  const early = await Promise.all([send('stripe'), send('stripe'), send('stripe')]);
  await gateway.local.lambda('validate-stripe').kill();

  const spared = await send('stripe');
  expect(early.map(({ attempt_count }) => attempt_count)).toEqual([1, 1, 1]);
  expect(spared).toMatchObject({ status: 'pending', attempt_count: 0 });
  expect((await send('paddle')).status).toBe('validated');

  gateway.adapty.heal();
  await gateway.advance(10);
  expect((await send('stripe')).status).toBe('validated');
  for (const { id } of [...early, spared]) await gateway.until(id, 'validated');
});

test('a relayed call that hangs becomes 504; a read is tried twice and a write once', async () => {
  const user = unique('user');
  gateway.adapty.fail({ mode: 'hang', match: user });
  // The platform tells the caller's calls from those that the gateway then makes by itself.
  const headers = { 'adapty-customer-user-id': user, 'adapty-platform': 'web' };
  const answers = await Promise.all([
    gateway.request('GET', `${A}/profile/`, { headers }),
    gateway.request('POST', `${A}/purchase/profile/grant/access-level/`, {
      headers,
      body: { access_level_id: 'premium' },
    }),
  ]);
  expect(answers).toMatchObject(Array(2).fill({ status: 504, body: { error_code: 'provider_timeout' } }));
  const calls = gateway.adapty.calls.filter((call) => call.headers['adapty-platform'] === 'web');
  expect(calls.map(({ route }) => route.split(' ')[0]).sort()).toEqual(['GET', 'GET', 'POST']);
});

test('a batch of checks answers for everyone while Adapty hangs', async () => {
  gateway.adapty.fail({ mode: 'hang', match: 'in-batch' });
  const customer_user_ids = Array.from({ length: 100 }, () => unique('in-batch'));
  const { status, body } = await gateway.request('POST', '/v1/access-checks', {
    body: { customer_user_ids, access_level_id: 'premium' },
  });
  expect([status, body.data.filter(({ unknown }) => unknown).length]).toEqual([200, 100]);
});

test('a delivery that hangs is given up, and holds up no other meanwhile', async () => {
  let attempts = 0;
  receiver.misbehave = ({ text }) => JSON.parse(text).customer_user_id === 'unanswered' && ++attempts === 1;
  await gateway.operate('PUT', '/v1/users/unanswered/temporary-access/pro', { expires_at: gateway.in(DAY) });
  await eventually(() => attempts);

  const { id } = await send('app_store', { headers: { Prefer: 'respond-async' } });
  await eventually(() => isAccepted(({ purchase }) => purchase?.id === id));
  expect(attempts).toBe(1);
  await eventually(() => gateway.logs.some(({ line }) => line.includes('no answer within 15 s')));
  await gateway.playUntil(() => isAccepted(({ customer_user_id }) => customer_user_id === 'unanswered'));
});
