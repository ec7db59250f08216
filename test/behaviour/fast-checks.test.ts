import { describe, expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { A, B, botsiProfileFor, inDays, STORES, unique } from '../support/requests.ts';
import { MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway();
const AN_HOUR = { 'Cache-Control': 'max-age=3600' };
const GRANT = `${A}/purchase/profile/grant/access-level/`;

const readsOf = (user) =>
  gateway.adapty.calls.filter(
    ({ route, headers }) => route.startsWith('GET') && headers['adapty-customer-user-id'] === user,
  ).length;
const checkWithMaxAge = async (user, level = 'premium') => (await gateway.access(user, level, AN_HOUR)).body;
const batch = (ids, headers) =>
  gateway.request('POST', '/v1/access-checks', {
    headers,
    body: { customer_user_ids: ids, access_level_id: 'premium' },
  });

/** Someone who has seen the paywall. */
async function visitor(user = unique('user')) {
  await gateway.asUser(user, 'POST', `${A}/profile/`, { installation_meta: { device_id: crypto.randomUUID() } });
  expect((await gateway.access(user)).body.data.active).toBe(false);
  return user;
}

describe('max-age', () => {
  test('a no from the snapshot is one read and no provider call; without the header Adapty is called', async () => {
    const user = await visitor();
    const calls = gateway.recordCallsOf('check-access');
    expect((await checkWithMaxAge(user)).data).toMatchObject({ active: false, reason: 'none', stale: false });
    expect((await checkWithMaxAge(user, '')).data.levels).toEqual([]);
    expect([calls, readsOf(user)]).toEqual([['GetItem', 'GetItem'], 1]);

    for (const value of [undefined, 'max-age=0', 'max-age=3600, no-cache'])
      await gateway.access(user, 'premium', value && { 'Cache-Control': value });
    expect(readsOf(user)).toBe(4);
  });

  test('serves a yes past freshSeconds, and nothing older than it allows', async () => {
    const [sale, user] = [await gateway.sale(), await visitor()];
    await sale.send();
    await gateway.advance(6 * MINUTE);
    const calls = gateway.recordCallsOf('check-access');
    expect([(await checkWithMaxAge(sale.user)).data.active, calls]).toEqual([true, ['GetItem']]);
    await gateway.access(user, 'premium', { 'Cache-Control': 'Max-Age="300"' });
    expect(readsOf(user)).toBe(2);
  });

  test.each(STORES)('a pending %s purchase makes the no unknown, and then it is a yes', async (store) => {
    const sale = await gateway.sale(store, { user: await visitor() });
    sale.fail({ status: 500 });
    const { id } = (await sale.send({ headers: { Prefer: 'respond-async' } })).body.purchase;
    for (const _ of [1, 2]) expect((await checkWithMaxAge(sale.user)).error_code).toBe('access_unknown');
    sale.heal();
    await gateway.until(id, 'validated');
    expect((await checkWithMaxAge(sale.user)).data.active).toBe(true);
  });

  test('so does one that is still in its first call, one sent under only a Botsi profile, and a replay', async () => {
    const [slow, byProfile, replayed] = await Promise.all(
      ['stripe', 'play_store', 'paddle'].map((store) => gateway.sale(store)),
    );
    replayed.fail({ status: 400 });
    const { id } = (await replayed.send()).body.purchase;
    await gateway.until(id, 'rejected');
    const { profileId } = (await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(byProfile.user) }))
      .body.data;
    for (const sale of [slow, byProfile, replayed]) {
      await visitor(sale.user);
      sale.fail({ status: 500 });
    }
    const gate = slow.hold({ mode: 'error', status: 500 });

    await byProfile.send({ body: { ...byProfile.body, customerUserId: undefined, profileId } });
    await gateway.operate('POST', `/v1/purchases/${id}/replay`);
    const sending = slow.send();
    await gate.reached;
    for (const { user } of [slow, byProfile, replayed])
      expect((await checkWithMaxAge(user)).error_code).toBe('access_unknown');
    gate.open();
    await sending;
  });

  test('never serves past a grant, a revoke, a webhook, temporary access or an erasure', async () => {
    const user = await visitor();
    const isActive = async () => (await checkWithMaxAge(user)).data.active;
    const atAdapty = (path) =>
      fetch(gateway.adapty.url + path, {
        method: 'POST',
        headers: {
          Authorization: `Api-Key ${gateway.adapty.key}`,
          'Content-Type': 'application/json',
          'adapty-customer-user-id': user,
        },
        body: '{"access_level_id": "premium"}',
      });

    await gateway.asUser(user, 'POST', GRANT, { access_level_id: 'premium' });
    expect(await isActive()).toBe(true);
    await gateway.asUser(user, 'POST', GRANT.replace('grant', 'revoke'), { access_level_id: 'premium' });
    expect(await isActive()).toBe(false);
    await gateway.operate('PUT', `/v1/users/${user}/temporary-access/premium`, { expires_at: inDays(1) });
    expect(await isActive()).toBe(true);
    await gateway.operate('DELETE', `/v1/users/${user}`);
    expect(await isActive()).toBe(false);
    await atAdapty(GRANT);
    expect(await isActive()).toBe(false);
    await gateway.request('POST', '/v1/webhooks/adapty', {
      key: gateway.keys.webhook,
      body: { customer_user_id: user },
    });
    expect(await isActive()).toBe(true);
  });

  test.each(['starts_at', 'expires_at'])('asks Adapty once %s has passed', async (field) => {
    const user = await visitor();
    await gateway.asUser(user, 'POST', GRANT, { access_level_id: 'premium', [field]: gateway.in(10 * MINUTE) });
    // By then the gateway has made sure that the grant has no more to show.
    await gateway.advance(5 * MINUTE);
    const before = (await checkWithMaxAge(user)).data;
    await gateway.advance(5 * MINUTE);
    expect((await checkWithMaxAge(user)).data.active).toBe(!before.active);
    expect((await checkWithMaxAge(user)).data.as_of > before.as_of).toBe(true);
  });

  test.each(['max-age', 'max-age=-1', 'max-age=soon'])('%s is refused', async (value) => {
    expect((await gateway.access('ada', 'premium', { 'Cache-Control': value })).text).toContain(
      'must be a whole number of seconds',
    );
  });
});

describe('a batch of checks', () => {
  test("answers in the order asked, and one user's trouble fails no other", async () => {
    const [payer, troubled, stranger] = [await gateway.sale(), unique('user'), unique('user')];
    await payer.send();
    gateway.adapty.fail({ status: 500, match: troubled });

    expect((await batch([troubled, ` ${payer.user} `, stranger, payer.user, 42])).body.data).toMatchObject([
      { customer_user_id: troubled, access: null, unknown: expect.stringContaining('500') },
      { customer_user_id: payer.user, access: { active: true }, unknown: null },
      { customer_user_id: stranger, access: { reason: 'none' }, unknown: null },
      { customer_user_id: payer.user, access: { active: true } },
      { customer_user_id: '42', access: { reason: 'none' } },
    ]);
  });

  test('makes at most ten provider calls at once, and one AWS call for 100 users whose snapshots can answer', async () => {
    const ids = Array.from({ length: 100 }, () => unique('batch'));
    gateway.adapty.fail({ mode: 'slow', delay_ms: 50, match: 'batch' });
    await batch(ids, AN_HOUR);
    const reads = () => gateway.adapty.calls.filter(({ headers }) => ids.includes(headers['adapty-customer-user-id']));
    expect(Math.max(...reads().map(({ inFlight }) => inFlight))).toBeLessThanOrEqual(10);

    const calls = gateway.recordCallsOf('check-access-batch');
    expect((await batch(ids, AN_HOUR)).body.data.map(({ access }) => access.reason)).toEqual(Array(100).fill('none'));
    expect([calls, reads().length]).toEqual([['BatchGetItem'], 100]);
  });

  test.each([
    [Array(101).fill('u'), 'at most 100'],
    ['ada', 'an array of user ids'],
    [['ada', ''], 'customer_user_ids.1 must not be empty'],
  ])('refuses bad ids (%#)', async (ids, cause) => {
    expect(await batch(ids)).toMatchObject({ status: 400, text: expect.stringContaining(cause) });
  });
});
