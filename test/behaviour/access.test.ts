import { describe, expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { A, adaptyProfile, B, botsiProfileFor, unique } from '../support/requests.ts';

const gateway = useGateway();
const NO_CACHE = { 'Cache-Control': 'no-cache' };
const READS = `GET ${A}/profile/`;

const readsOf = (user) =>
  gateway.adapty.calls.filter(({ route, headers }) => route === READS && headers['adapty-customer-user-id'] === user);
const failReads = (fault) => gateway.adapty.fail({ ...fault, match: READS });
const dataOf = async (...parameters) => (await gateway.access(...parameters)).body.data;
const webhook = (body) => gateway.request('POST', '/v1/webhooks/adapty', { key: gateway.keys.webhook, body });

async function subscriber(store = 'paddle', options = {}) {
  const sale = await gateway.sale(store, options);
  expect((await sale.send()).status).toBe(200);
  await gateway.catchUp();
  return sale.user;
}

describe('check-access', () => {
  test('a fresh yes costs one table read and no other call; no-cache asks Adapty', async () => {
    const user = await subscriber();
    const calls = gateway.recordCallsOf('check-access');

    const level = {
      access_level_id: 'premium',
      active: true,
      reason: 'unexpired',
      store: 'paddle',
      environment: 'Production',
      stale: false,
    };
    expect(await dataOf(user)).toMatchObject(level);
    expect([calls, readsOf(user)]).toEqual([['GetItem'], []]);
    expect(await dataOf(user, '', NO_CACHE)).toMatchObject({ levels: [level], stale: false });
    expect(readsOf(user)).toHaveLength(1);
  });

  test.each(['paddle', 'stripe', 'play_store'])(
    'a user who has just paid through %s never gets a no from the snapshot, even if Adapty then fails',
    async (store) => {
      const sale = await gateway.sale(store);
      expect(await dataOf(sale.user)).toMatchObject({ active: false, reason: 'none', stale: false });
      await sale.send();
      failReads({ status: 500 });
      expect(await dataOf(sale.user, 'premium', NO_CACHE)).toMatchObject({
        active: true,
        store,
        stale: store !== 'play_store',
      });
    },
  );

  test('a Stripe buyer whose profile cannot be read is unknown, not a stale no', async () => {
    const sale = await gateway.sale('stripe');
    await gateway.access(sale.user);
    failReads({ status: 500 });
    expect((await dataOf(sale.user)).stale).toBe(true);

    expect((await sale.send()).status).toBe(200);
    expect((await gateway.access(sale.user)).body.error_code).toBe('access_unknown');
  });

  test('a pending purchase makes a no unknown while profile reads work', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500 });
    const { id } = (await sale.send()).body.purchase;
    const { status, text } = await gateway.access(sale.user);

    expect(status).toBe(503);
    expect(text).toContain(`${id} is pending`);
  });

  test.each([
    ['a bare 404', { mode: 'answer', status: 404, body: {} }, 503],
    ['a 404 page', { mode: 'html', status: 404 }, 503],
    ['a 401', { status: 401 }, 503],
    ['a 429', { status: 429 }, 503],
    ['a 200 without a profile', { mode: 'answer', body: { data: null } }, 503],
    ['profile_does_not_exist as a 400', { code: 'profile_does_not_exist', status: 400 }, 200],
    [
      'profile_not_found',
      { mode: 'answer', status: 404, body: { errors: ['Gone'], error_code: 'profile_not_found' } },
      200,
    ],
  ])('for a user with no snapshot, %s', async (_, fault, status) => {
    failReads(fault);
    expect((await gateway.access(unique('user'))).status).toBe(status);
  });

  test('a grant and a revoke show on the next check, even a revoke whose answer is lost', async () => {
    const user = await subscriber();
    const change = (verb, level) =>
      gateway.asUser(user, 'POST', `${A}/purchase/profile/${verb}/access-level/`, { access_level_id: level });
    await change('grant', 'pro');
    expect(await dataOf(user, 'pro')).toMatchObject({ active: true, reason: 'lifetime', expires_at: null });
    await change('revoke', 'pro');
    expect((await dataOf(user, 'pro')).active).toBe(false);

    gateway.adapty.fail({ mode: 'reset', match: '/revoke/' });
    expect((await change('revoke', 'premium')).status).toBe(502);
    expect((await dataOf(user)).active).toBe(false);
  });

  test('an older profile that arrives after a newer one changes nothing', async () => {
    const user = await subscriber();
    failReads({ mode: 'answer', body: adaptyProfile(user, [], { timestamp: Date.now() - 60_000 }) });

    expect((await gateway.asUser(user, 'GET', `${A}/profile/`)).body.data.access_levels).toEqual([]);
    expect(await dataOf(user, 'premium', NO_CACHE)).toMatchObject({ active: true });
  });

  test('a "no such user" that arrives after the user has bought changes nothing', async () => {
    const sale = await gateway.sale();
    const gate = gateway.hold(gateway.adapty, { mode: 'error', code: 'profile_does_not_exist', match: READS });
    const checking = gateway.access(sale.user);
    await gate.reached;
    await sale.send();
    gate.open();
    await checking;

    failReads({ status: 500 });
    expect(await dataOf(sale.user)).toMatchObject({ active: true });
  });

  test.each(['ada+1@example.com', 'auth0|5f/7c', '100% sure', 'a%2Fb', 'Zoë Ørsted', '用户🙂'])(
    'the user id %s works',
    async (user) => {
      await subscriber('paddle', { user });
      expect(await dataOf(user, 'premium', NO_CACHE)).toMatchObject({ active: true, stale: false });
      const { body } = await gateway.asUser(Buffer.from(user).toString('latin1'), 'GET', `${A}/profile/`);
      expect(body.data.customer_user_id).toBe(user);
    },
  );

  test("overlapping Botsi validations keep each other's levels, and a bare paid: false takes none away", async () => {
    const slow = await gateway.sale('play_store');
    const [quick, trial] = [
      await gateway.sale('play_store', { user: slow.user }),
      await gateway.sale('app_store', { user: slow.user }),
    ];
    const only = (level) => ({ ok: true, data: { accessLevels: { [level]: { isActive: true, isLifetime: true } } } });
    const gate = slow.hold({ mode: 'answer', body: only('gold') });
    quick.fail({ mode: 'answer', body: only('silver') });
    trial.fail({ mode: 'answer', body: { ok: true, data: { paid: false } } });

    const sending = slow.send();
    await gate.reached;
    await quick.send();
    gate.open();
    await sending;
    await trial.send();
    expect((await dataOf(slow.user, '')).levels.map(({ access_level_id }) => access_level_id)).toEqual([
      'gold',
      'silver',
    ]);
  });

  test("a pending purchase that names only the user's Botsi profile is still theirs", async () => {
    const sale = await gateway.sale('play_store');
    const { profileId } = (await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(sale.user) })).body
      .data;
    sale.fail({ status: 500 });
    const { id } = (await sale.send({ body: { ...sale.body, customerUserId: undefined, profileId } })).body.purchase;

    expect((await gateway.access(sale.user)).status).toBe(503);
    expect(await gateway.purchasesOf(sale.user)).toMatchObject([{ id }]);
    sale.heal();
    await gateway.until(id, 'validated');
    expect((await dataOf(sale.user)).active).toBe(true);
  });

  test('a restore that meets an outage makes a stale no unknown', async () => {
    const sale = await gateway.sale();
    await sale.send();
    gateway.adapty.fail({ status: 500 });
    expect(await dataOf(sale.user, 'pro')).toMatchObject({ active: false, stale: true });
    expect((await sale.send()).status).toBe(202);
    expect((await gateway.access(sale.user, 'pro')).status).toBe(503);
  });

  test('a stored profile id that Adapty no longer knows proves no "no"', async () => {
    const user = await subscriber('paddle', { user: unique('Zoë') });
    failReads({ code: 'profile_does_not_exist', times: 1 });
    expect(await dataOf(user, 'premium', NO_CACHE)).toMatchObject({ active: true, stale: false });
  });

  test('with the table down Adapty can still say yes, a no is unknown, and each check logs the fault once', async () => {
    const user = await subscriber();
    gateway.refuse(({ caller, service }) => caller === 'check-access' && service === 'dynamodb');
    const faults = () => gateway.logs.filter(({ line }) => line.includes('records could not be read'));
    expect((await dataOf(user)).active).toBe(true);
    expect(faults()).toHaveLength(1);
    expect((await gateway.access(user, 'pro')).body.error_code).toBe('access_unknown');
    expect(faults()).toHaveLength(2);
  });

  test.each([{ mode: 'hang' }, { status: 500, delay_ms: 200 }])(
    'once Adapty is known to %j it is not asked, until it has had time to recover',
    async (fault) => {
      const user = await subscriber();
      failReads(fault);
      const check = () => dataOf(user, 'premium', NO_CACHE);
      expect((await Promise.all([check(), check(), check()])).map(({ stale }) => stale)).toEqual([true, true, true]);

      const readsBefore = readsOf(user).length;
      expect(await check()).toMatchObject({ active: true, stale: true });
      expect(readsOf(user)).toHaveLength(readsBefore);
      gateway.adapty.heal();
      await gateway.advance(5);
      expect((await check()).stale).toBe(false);
    },
  );
});

describe('adapty-webhook', () => {
  const refundQuietly = (user) =>
    fetch(`${gateway.adapty.url}${A}/purchase/profile/revoke/access-level/`, {
      method: 'POST',
      headers: {
        Authorization: `Api-Key ${gateway.adapty.key}`,
        'Content-Type': 'application/json',
        'adapty-customer-user-id': user,
      },
      body: '{"access_level_id": "premium"}',
    });

  test.each([
    [{}, { data: { refreshed: 0 } }],
    [{ adapty_check: 'abc' }, { adapty_check_response: 'abc' }],
    [
      { profile_id: crypto.randomUUID(), customer_user_id: null, event_type: 'trial_started' },
      { data: { refreshed: 0 } },
    ],
    [
      { customer_user_id: 42, event_type: 'Renamed!', profiles_sharing_access_level: [null, {}] },
      { data: { refreshed: 1 } },
    ],
    [{ customer_user_id: {}, profiles_sharing_access_level: 'none' }, { data: { refreshed: 0 } }],
  ])('%j gets 200', async (event, answer) => {
    expect(await webhook(event)).toMatchObject({ status: 200, body: answer });
  });

  test('a refund at the simulated provider ends access at once', async () => {
    const user = await subscriber();
    const sent = await gateway.request('POST', '/_local/adapty/webhooks', {
      body: { customer_user_id: user, event_type: 'subscription_refunded' },
    });
    expect(sent.body).toEqual({ data: { status: 200 } });
    expect(await dataOf(user)).toMatchObject({ active: false, reason: 'expired' });
  });

  test('everyone who shares the level is read again, and the body is not logged', async () => {
    const [user, sharer] = [await subscriber(), await subscriber()];
    await refundQuietly(sharer);
    expect((await dataOf(sharer)).active).toBe(true);
    await webhook({
      customer_user_id: user,
      email: 'private@example.com',
      profiles_sharing_access_level: [{ customer_user_id: sharer }],
    });

    failReads({ status: 500 });
    expect(await dataOf(sharer)).toMatchObject({ active: false, stale: true });
    expect(readsOf(user)).toHaveLength(1);
    expect(JSON.stringify(gateway.logs)).not.toMatch(new RegExp(`private@|${user}`));
  });

  test("a failed read is a 5xx, and the snapshot is due all the same; so is the table's failure", async () => {
    const user = await subscriber();
    await refundQuietly(user);
    failReads({ status: 401 });
    expect((await webhook({ customer_user_id: user })).status).toBe(503);
    gateway.adapty.heal();
    expect((await dataOf(user)).active).toBe(false);

    gateway.refuse(({ operation }) => operation === 'UpdateItem');
    expect((await webhook({ customer_user_id: user })).status).toBe(503);
  });

  const upgrade = {
    off: { event_type: 'access_level_updated', event_properties: { access_level_id: 'premium', is_active: false } },
    on: { event_type: 'access_level_updated', event_properties: { access_level_id: 'premium', is_active: true } },
    refunded: { event_type: 'subscription_refunded', event_properties: { cancellation_reason: 'upgraded' } },
  };

  test("an upgrade's events never take access away, whichever follows which", async () => {
    const user = await subscriber();
    for (const name of 'off off on on refunded refunded off refunded on off'.split(' ')) {
      expect((await webhook({ customer_user_id: user, ...upgrade[name] })).status).toBe(200);
      expect((await dataOf(user)).active).toBe(true);
    }
  });
});
