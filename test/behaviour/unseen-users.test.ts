// What a check says during an outage, with `access.unseenUsers: "no"`, about users of whom the gateway has nothing
// recent.
import { expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { unique } from '../support/requests.ts';
import { DAY, MINUTE } from '../support/test-gateway.ts';

/** Without scheduled syncs, a snapshot can grow old. */
const gateway = useGateway({ access: { unseenUsers: 'no', reconcile: false } });

async function answerInOutage(user, level) {
  gateway.adapty.fail({ status: 500 });
  gateway.botsi.fail({ status: 500 });
  const { data } = (await gateway.access(user, level)).body;
  return data ? `${data.active ? 'yes' : 'no'}${data.stale ? ', stale' : ''}` : 'unknown';
}

test('a new visitor gets a stale "no", which is neither stored nor published', async () => {
  const user = unique('user');
  expect(await answerInOutage(user)).toBe('no, stale');
  const body = { customer_user_ids: [user], access_level_id: 'premium' };
  expect((await gateway.request('POST', '/v1/access-checks', { body })).body.data).toMatchObject([
    { access: { active: false, stale: true } },
  ]);

  gateway.adapty.heal();
  await gateway.advance(MINUTE);
  const callsBefore = gateway.adapty.calls.length;
  await gateway.access(user, 'premium', { 'Cache-Control': 'max-age=3600' });
  expect([gateway.adapty.calls.length - callsBefore, gateway.accessEvents(user)]).toEqual([1, []]);
});

test.each([
  ['lapse', 'no, stale'],
  ['refund', 'no, stale'],
  ['account_hold', 'unknown'],
  ['renew', 'unknown'],
])('a subscriber last seen 70 days ago, after a %s, gets %j', async (event, expected) => {
  const customer = await gateway.notifiedSubscriber('stripe');
  await customer.atStore(event);
  await gateway.advance(70 * DAY);
  expect(await answerInOutage(customer.user)).toBe(expected);
});

test.each([
  [
    'a pending purchase',
    async (user) => {
      const sale = await gateway.sale('paddle', { user });
      sale.fail({ status: 500 });
      await sale.send();
    },
  ],
  [
    'a notification',
    (user) => {
      gateway.adapty.fail({ status: 500 });
      const body = { customer_user_id: user, event_type: 'subscription_started' };
      return gateway.request('POST', '/v1/webhooks/adapty', { key: gateway.keys.webhook, body });
    },
  ],
  ['another level', async (user) => (await gateway.sale('play_store', { user })).send()],
])('a user with %s is still unknown', async (_, giveSign) => {
  const user = unique('user');
  await giveSign(user);
  expect(await answerInOutage(user, 'gold')).toBe('unknown');
});

test('a failed read of the table is still unknown', async () => {
  const stopFailing = gateway.refuse(({ operation }) => operation === 'Query');
  expect(await answerInOutage(unique('user'))).toBe('unknown');
  stopFailing();
});
