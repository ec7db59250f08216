import { describe, expect, test } from 'vitest';
import { botsiProfileKeyOf, userKeyOf } from '../../shared/contract/purchase-id.ts';
import { NO_SANDBOX_AND_COINS, useGateway } from '../support/gateway.ts';
import { A, B, botsiProfileFor, inDays, STORES, unique } from '../support/requests.ts';
import { DAY } from '../support/test-gateway.ts';

const gateway = useGateway(NO_SANDBOX_AND_COINS);
const PROFILE = `${A}/profile/`;

const pathOf = (user) => `/v1/users/${encodeURIComponent(user)}`;
const give = (user, expires_at, level = 'premium') =>
  gateway.operate('PUT', `${pathOf(user)}/temporary-access/${level}`, { expires_at });
const erase = (user, query = '') => gateway.operate('DELETE', pathOf(user) + query);
const dataOf = async (...parameters) => (await gateway.access(...parameters)).body.data;
const traces = async (...words) =>
  (await gateway.items()).filter((item) => words.some((word) => JSON.stringify(item).includes(word)));
const daysLeft = ({ ttl }) => (ttl - gateway.now() / 1000) / DAY;
const DIRTY_FLAG_AND_SCHEDULE = {
  pk: expect.any(String),
  sk: 'access',
  formatVersion: 1,
  erasedAt: expect.any(Number),
  ttl: expect.any(Number),
};
const createBotsiProfile = async (user) =>
  (await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(user) })).body.data.profileId;

describe('temporary access', () => {
  test('bridges an outage for a customer whose purchase is pending, and records its giver', async () => {
    const sale = await gateway.sale('paddle', { user: unique('Zoë/') });
    gateway.adapty.fail({ status: 500 });
    await sale.send();
    const expires_at = inDays(90);
    const given = {
      access_level_id: 'premium',
      expires_at,
      store: 'gateway',
      given_by: 'initial',
      given_at: expect.any(String),
    };

    expect((await give(sale.user, expires_at)).body.data).toEqual(given);
    for (const headers of [{}, { 'Cache-Control': 'no-cache' }])
      expect(await dataOf(sale.user, 'premium', headers)).toMatchObject({
        active: true,
        store: 'gateway',
        reason: 'unexpired',
        expires_at,
      });
    expect((await dataOf(sale.user, '')).levels).toMatchObject([{ store: 'gateway' }]);
    expect((await gateway.access(sale.user, 'pro')).status).toBe(503);
    expect((await gateway.operate('GET', `${pathOf(sale.user)}/temporary-access`)).body.data).toEqual([given]);
  });

  test('replaces the temporary access that the user has to the same level, even with less', async () => {
    const user = unique('user');
    await give(user, inDays(30));
    const { expires_at } = (await give(user, inDays(1))).body.data;
    expect((await gateway.operate('GET', `${pathOf(user)}/temporary-access`)).body.data).toMatchObject([
      { expires_at },
    ]);
    await gateway.advance(DAY);
    expect((await dataOf(user)).active).toBe(false);
  });

  test('only ever adds: a longer paid level shows, and outlives its end', async () => {
    const sale = await gateway.sale();
    await sale.send();
    await give(sale.user, inDays(1));
    await give(sale.user, inDays(1), 'pro');
    expect((await dataOf(sale.user, '')).levels.map(({ store }) => store)).toEqual(['paddle', 'gateway']);

    for (const level of ['premium', 'pro', 'pro'])
      expect((await gateway.operate('DELETE', `${pathOf(sale.user)}/temporary-access/${level}`)).status).toBe(204);
    expect((await dataOf(sale.user, '')).levels).toMatchObject([{ store: 'paddle', active: true }]);
  });

  test('runs out by itself, and outlives a deleted Adapty profile', async () => {
    const sale = await gateway.sale();
    await sale.send();
    await Promise.all([give(sale.user, inDays(80)), give(sale.user, inDays(1), 'pro')]);
    await gateway.asUser(sale.user, 'DELETE', PROFILE);

    await gateway.advance(79 * DAY);
    expect(await dataOf(sale.user, 'pro')).toMatchObject({ active: false, reason: 'none' });
    expect((await dataOf(sale.user)).store).toBe('gateway');
  });

  test.each([
    [inDays(91), 'at most 90 days'],
    [inDays(-1), 'in the future'],
    [null, 'expires_at is required'],
    ['soon', 'must be a date'],
  ])('refuses the expiry %s', async (expiry, cause) => {
    expect(await give('ada', expiry)).toMatchObject({ status: 400, text: expect.stringContaining(cause) });
  });
});

describe('erasing a user', () => {
  test('leaves only a record of the erasure for an hour, for all four stores and a purchase that named only their profile', async () => {
    const user = unique('user');
    const sales = await Promise.all([...STORES, 'play_store'].map((store) => gateway.sale(store, { user })));
    const profileId = await createBotsiProfile(user);
    const byProfile = { body: { ...sales[4].body, customerUserId: undefined, profileId } };
    for (const [index, sale] of [...sales, sales[0]].entries()) await sale.send(index === 4 ? byProfile : {});
    await give(user, inDays(1), 'pro');
    await gateway.catchUp();
    const callsBefore = gateway.adapty.calls.length + gateway.botsi.calls.length;

    expect((await erase(user)).status).toBe(204);
    const left = () =>
      traces(user, userKeyOf(user), profileId, botsiProfileKeyOf(profileId), ...sales.map(({ token }) => token));
    await gateway.catchUp();
    expect(await left()).toEqual([DIRTY_FLAG_AND_SCHEDULE, DIRTY_FLAG_AND_SCHEDULE]);
    expect(Math.max(...(await left()).map(daysLeft))).toBeLessThan(0.05);
    expect(gateway.adapty.calls.length + gateway.botsi.calls.length).toBe(callsBefore);
    expect((await erase(user)).status).toBe(204);
    expect((await (await gateway.sale('paddle', { token: sales[0].token })).send()).status).toBe(200);
  });

  test("takes the token's items of a purchase that was sent before its profile was linked to them", async () => {
    const user = unique('user');
    const sale = await gateway.sale('play_store');
    // The profile is created behind the gateway's back, and Botsi's answer to the purchase names no user.
    const created = await fetch(`${gateway.botsi.url}${B}/profiles`, {
      method: 'POST',
      headers: { Authorization: gateway.botsi.key, 'Content-Type': 'application/json' },
      body: JSON.stringify(botsiProfileFor(user)),
    });
    const { profileId } = (await created.json()).data;
    sale.fail({ mode: 'answer', body: { ok: true, data: { profileId, paid: true } }, times: 1 });
    await sale.send({ body: { ...sale.body, customerUserId: undefined, profileId } });
    await createBotsiProfile(user);
    await gateway.catchUp();
    const tokenItems = async () =>
      (await traces(botsiProfileKeyOf(profileId))).filter(({ pk }) => pk.startsWith('token#'));
    expect((await tokenItems()).map(({ sk }) => sk)).toContain('holder');

    await erase(user);
    expect(await tokenItems()).toEqual([]);
  });

  test.each(['purchase', 'revalidation'])('is refused while a %s is pending, unless it is forced', async (kind) => {
    const sale = await gateway.sale('play_store');
    if (kind === 'revalidation') await sale.send();
    sale.fail({ status: 500 });
    const { id } = (await sale.send()).body.purchase;

    expect(await erase(sale.user)).toMatchObject({ status: 409, text: expect.stringContaining(`${id} is pending`) });
    expect((await erase(sale.user, '?force=maybe')).status).toBe(400);
    expect(await gateway.purchasesOf(sale.user)).toHaveLength(1);
    expect((await erase(sale.user, '?force=true')).status).toBe(204);
    expect(await gateway.purchasesOf(sale.user)).toEqual([]);
  });

  test('touches nobody else, not even the new owner of their token', async () => {
    const first = await gateway.sale('play_store');
    await first.send();
    const second = await gateway.sale('play_store', { token: first.token });
    await second.send();
    const lastValidatedUserItems = async () =>
      (await traces(userKeyOf(second.user))).filter(({ sk }) => sk === 'holder');
    await erase(first.user);

    expect(await lastValidatedUserItems()).toHaveLength(1);
    expect((await dataOf(second.user)).active).toBe(true);
  });
});

describe('erasure is exact', () => {
  test("deleting an old profile id spares the new account's pending purchase", async () => {
    const old = await gateway.sale();
    const { profile_id } = (await old.send()).body.data;
    const direct = { Authorization: `Api-Key ${gateway.adapty.key}`, 'adapty-profile-id': profile_id };
    await fetch(gateway.adapty.url + PROFILE, { method: 'DELETE', headers: direct });
    const fresh = await gateway.sale('paddle', { user: old.user });
    fresh.fail({ status: 500 });
    const { id } = (await fresh.send()).body.purchase;

    expect((await gateway.request('DELETE', PROFILE, { headers: { 'adapty-profile-id': profile_id } })).status).toBe(
      404,
    );
    expect(await gateway.purchasesOf(old.user)).toMatchObject([{ id, status: 'pending' }]);
    expect((await (await gateway.sale('paddle', { token: fresh.token })).send()).status).toBe(409);
    fresh.heal();
    await gateway.until(id, 'validated');
  });

  test('neither a late webhook nor a check keeps the record of an erasure for longer', async () => {
    const sale = await gateway.sale();
    await sale.send();
    await gateway.asUser(sale.user, 'DELETE', PROFILE);
    await gateway.catchUp();
    const webhook = { key: gateway.keys.webhook, body: { customer_user_id: sale.user } };

    expect((await gateway.request('POST', '/v1/webhooks/adapty', webhook)).status).toBe(200);
    expect((await dataOf(sale.user)).reason).toBe('none');
    await gateway.catchUp();
    expect(Math.max(...(await traces(userKeyOf(sale.user))).map(daysLeft))).toBeLessThan(0.05);
  });

  test('a Botsi profile leaves nothing for ever, unless it has access', async () => {
    const [visitor, coins, subscriber] = [
      unique('user'),
      await gateway.sale('app_store'),
      await gateway.sale('play_store'),
    ];
    const profileId = await createBotsiProfile(visitor);
    await coins.send({ body: { ...coins.body, productId: 'coins_100' } });
    await subscriber.send();
    const longestLife = async (...words) =>
      Math.max(...(await traces(...words)).filter(({ sk }) => sk === 'access').map(daysLeft));

    expect(await longestLife(userKeyOf(visitor), botsiProfileKeyOf(profileId), userKeyOf(coins.user))).toBeLessThan(91);
    expect(await longestLife(userKeyOf(subscriber.user))).toBeGreaterThan(36_500);
    gateway.botsi.atStore({ token: subscriber.token, event: 'refund' });
    await subscriber.send();
    expect(await longestLife(userKeyOf(subscriber.user))).toBeLessThan(91);
  });
});
