import { expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { googlePushOf, unique } from '../support/requests.ts';
import { HOUR, MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway();

const post = (body, key = gateway.keys.webhook) =>
  gateway.request('POST', `/v1/webhooks/play-store?key=${encodeURIComponent(key)}`, { key: null, body });
const push = ({ token }, kind = 'subscriptionNotification') =>
  post(googlePushOf({ [kind]: { purchaseToken: token, notificationType: 12 } }));
const accessInEvents = ({ user }) =>
  gateway.accessEvents(user).map(({ levels }) => levels.some(({ active }) => active));

async function subscriber(names) {
  const sale = await gateway.sale('play_store', names);
  await sale.send();
  await gateway.catchUp();
  return sale;
}

test.each(['subscriptionNotification', 'oneTimeProductNotification', 'voidedPurchaseNotification'])(
  'a %s has Botsi asked at once about all who share the token, however fresh their snapshots are',
  async (kind) => {
    const first = await subscriber();
    const second = await subscriber({ token: first.token });
    await gateway.access(first.user, 'premium', { 'Cache-Control': 'no-cache' });
    gateway.botsi.atStore({ token: first.token, event: 'refund' });

    expect((await push(first, kind)).status).toBe(204);
    await expect.poll(() => [accessInEvents(first), accessInEvents(second)]).toEqual(Array(2).fill([true, false]));
    expect((await gateway.access(first.user)).body.data).toMatchObject({ active: false, stale: false });
  },
);

test('a burst makes one call at once and one later, which sees what Botsi heard late', async () => {
  const sale = await subscriber();
  gateway.botsi.atStore({ token: sale.token, event: 'refund', notify_provider: false });
  const stillActive = {
    accessLevels: {
      premium: { isActive: true, expiresAt: gateway.botsi.storePurchases()[0].expires_at.replace(/^\d+/, '2099') },
    },
  };
  sale.fail({ mode: 'answer', times: 1, body: { ok: true, data: stillActive } });
  await Promise.all(Array.from({ length: 5 }, () => push(sale)));
  await gateway.advance(10);
  await push(sale);
  await gateway.advance(10);
  expect([sale.calls().length, accessInEvents(sale).at(-1)]).toEqual([2, true]);
  await gateway.advance(HOUR);
  expect([sale.calls().length, accessInEvents(sale).at(-1)]).toEqual([3, false]);
});

test("Botsi is asked with the token that was named, and with each of a user's if several were", async () => {
  const older = await subscriber();
  const [newer, unnamed] = [await subscriber({ user: older.user }), await subscriber({ user: older.user })];
  await push(older);
  await push(newer);
  await gateway.advance(2 * MINUTE);
  expect([older, newer, unnamed].map((sale) => sale.calls().length)).toEqual([2, 2, 1]);
});

test('a refund that is pushed while Botsi is down is published once it is back', async () => {
  const sale = await subscriber();
  gateway.botsi.atStore({ token: sale.token, event: 'refund' });
  sale.fail({ status: 500 });
  await push(sale);
  await gateway.advance(HOUR);
  expect([accessInEvents(sale), sale.calls().length < 15]).toEqual([[true], true]);
  gateway.botsi.heal();
  await gateway.advance(20 * MINUTE);
  expect(accessInEvents(sale)).toEqual([true, false]);
});

test('nothing in it but the token is believed', async () => {
  const sale = await subscriber();
  await push(sale);
  await gateway.advance(10 * MINUTE);
  expect(accessInEvents(sale)).toEqual([true]);
});

test.each([
  ['an unknown token', googlePushOf({ subscriptionNotification: { purchaseToken: unique('google') } })],
  ['a test', googlePushOf({ testNotification: { version: '1.0' } })],
  ['data that is not JSON', { message: { data: '%%%' } }],
  ['no data', { message: {} }],
])('%s gets 204, and leaves nothing but the time', async (_, body) => {
  const { status } = await post(body);
  const items = (await gateway.items()).filter(({ pk }) => pk !== 'health#traffic');
  expect([status, items, gateway.botsi.calls]).toEqual([204, [], []]);
});

test('a wrong key gets 401, a key in the query opens no other route, and an unwrapped push is told so', async () => {
  const statuses = [await post({ message: {} }, 'wrong'), await post({ message: {} }, gateway.keys.backend)];
  statuses.push(
    await gateway.request('POST', `/v1/webhooks/adapty?key=${gateway.keys.webhook}`, { key: null, body: {} }),
  );
  expect(statuses.map(({ status }) => status)).toEqual([401, 401, 401]);
  expect(await post({ testNotification: {} })).toMatchObject({
    status: 400,
    text: expect.stringContaining('unwrapping'),
  });
});

test("the local store's events and the clock send it", async () => {
  const sale = await subscriber();
  const atStore = (event, more) => gateway.control('POST', 'botsi/store', { token: sale.token, event, ...more });
  expect(await atStore('notify', { notify_gateway: 'play_store' })).toMatchObject({ notification_status: 204 });
  await gateway.advance(45 * 24 * HOUR);
  await atStore('refund');
  await gateway.advance(0);
  expect(accessInEvents(sale)).toEqual([true, true, false]);
});
