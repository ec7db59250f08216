import { describe, expect, test } from 'vitest';
import { operations, pathsOf } from '../../shared/contract/operations.ts';
import { useGateway } from '../support/gateway.ts';
import { A, STORES, unique } from '../support/requests.ts';
import { DAY, HOUR } from '../support/test-gateway.ts';

const gateway = useGateway({ accessLevels: ['premium', ' pro '] });

const view = (method, path, options) => gateway.request(method, path, { key: gateway.keys.viewer, ...options });

describe('a viewer key', () => {
  const READING_POSTS = ['check-access-batch', 'search-purchases'];

  test('opens every route that only reads, and no other', async () => {
    const routes = Object.entries(operations).filter(([, { caller }]) => caller === 'backend' || caller === 'operator');
    const refused = [];
    for (const [name, operation] of routes) {
      const { status } = await view(operation.method, pathsOf(operation)[0].replace(/\{\w+\}/g, 'x'));
      expect(status, name).not.toBe(401);
      if (status === 403) refused.push(name);
    }
    const writing = routes.filter(([name, { method }]) => method !== 'GET' && !READING_POSTS.includes(name));
    expect(refused).toEqual(writing.map(([name]) => name));
    expect((await view('POST', '/v1/webhooks/adapty', { body: {} })).status).toBe(401);
  });

  test("sees a purchase as an operator does, and no token in Adapty's profile", async () => {
    const { user, send } = await gateway.sale();
    const path = `/v1/purchases/${(await send()).body.purchase.id}`;
    expect((await view('GET', path)).body).toEqual((await gateway.operate('GET', path)).body);

    const headers = { 'adapty-customer-user-id': user };
    const v1Answer = { data: { subscriptions: { monthly: { vendor_transaction_id: unique('txn_') } } } };
    gateway.adapty.fail({ mode: 'answer', body: v1Answer, match: '/sdk/profiles/' });
    for (const profile of [`${A}/profile/`, `/api/v1/sdk/profiles/${user}/`]) {
      const [, token] = /transaction_id":"(.+?)"/.exec((await gateway.request('GET', profile, { headers })).text);
      const { text } = await view('GET', profile, { headers });
      expect([text.includes(token), text.includes(`…${token.slice(-4)}`)]).toEqual([false, true]);
    }
  });

  test('is told whose it is', async () => {
    gateway.setSecret('viewer', JSON.stringify({ mia: gateway.keys.viewer }));
    await gateway.advance(6 * 60);
    expect((await view('GET', '/v1/me')).body.data).toEqual({
      key: { name: 'mia', kind: 'viewer' },
      providers: ['adapty', 'botsi'],
      access_levels: ['premium', 'pro'],
      product_levels: ['premium'],
    });
  });
});

test.each(STORES)('an operator, and nobody else, is given a %s token', async (store) => {
  const { token, send } = await gateway.sale(store);
  const path = `/v1/purchases/${(await send()).body.purchase.id}/reveal`;
  expect((await gateway.operate('POST', path)).body.data).toEqual({
    token,
    ...(store === 'app_store' && { original_transaction_id: token }),
  });
  expect((await gateway.request('POST', path)).status).toBe(403);
});

describe('temporary access', () => {
  const give = (level, expires_at) =>
    gateway.operate('PUT', `/v1/users/${unique('user')}/temporary-access/${level}`, { expires_at });

  test.each(['Premium', 'premuim'])('to %s is refused, with the levels that there are', async (level) => {
    const { status, text } = await give(level, gateway.in(HOUR));
    expect([status, text]).toEqual([400, expect.stringContaining('must be one of premium, pro')]);
  });

  test('until a bare date lasts to the end of that day', async () => {
    const day = gateway.in(DAY).slice(0, 10);
    expect((await give('pro', ` ${day} `)).body.data.expires_at).toBe(`${day}T23:59:59.000Z`);
    expect((await give('pro', `${day}T00:00:00Z`)).body.data.expires_at).toBe(`${day}T00:00:00.000Z`);
  });
});

test('a bulk replay leaves a dismissed purchase alone, unless it is asked not to', async () => {
  const [dismissed, refused] = [await gateway.sale(), await gateway.sale()];
  dismissed.fail({ status: 500 });
  refused.fail({ code: 'invalid_paddle_credentials_or_purchase_not_found' });
  const { id } = (await dismissed.send()).body.purchase;
  await gateway.operate('POST', `/v1/purchases/${id}/dismiss`);
  await gateway.until((await refused.send()).body.purchase.id, 'rejected');
  const replay = async (more) => (await gateway.operate('POST', '/v1/replays', { status: 'rejected', ...more })).body;

  expect((await replay()).data.replayed).toBe(1);
  expect((await gateway.purchase(id)).status).toBe('rejected');
  expect((await replay({ include_dismissed: true })).data.replayed).toBe(1);
  expect((await gateway.purchase(id)).status).toBe('pending');
});

describe('delayed=true', () => {
  const listed = async (query) =>
    (await gateway.operate('GET', `/v1/purchases?${query}`)).body.data.map((each) => each.customer_user_id).sort();

  test('finds those who have recovered from a failure or a pause, in a purchase or a revalidation', async () => {
    const [smooth, failed, resent, paused] = await Promise.all(
      ['smooth', 'failed', 'resent', 'paused'].map((user) => gateway.sale('paddle', { user })),
    );
    await smooth.send({ headers: { Prefer: 'respond-async' } });
    await resent.send();
    await gateway.catchUp();
    resent.fail({ status: 500, times: 1 });
    await resent.send();
    failed.fail({ status: 429, headers: { 'Retry-After': '60' }, times: 1 });
    await failed.send();
    const { id } = (await paused.send({ headers: { Prefer: 'respond-async' } })).body.purchase;
    expect((await gateway.until(id, 'validated')).attempt_count).toBe(1);
    await gateway.advance(HOUR);

    expect(await listed('delayed=True&status=validated')).toEqual(['failed', 'paused', 'resent']);
    expect(await listed('delayed=false')).toEqual(['smooth']);
  });

  test('with updated_since leaves out an earlier delay of a purchase that has been sent since', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500, times: 1 });
    const before = gateway.in(0);
    await gateway.until((await sale.send()).body.purchase.id, 'validated');
    await gateway.advance(HOUR);
    const after = gateway.in(0);
    await sale.send();
    expect(await listed(`delayed=true&updated_since=${before}`)).toEqual([sale.user]);
    expect(await listed(`delayed=true&updated_since=${after}`)).toEqual([]);
  });
});

describe('purchase.validated', () => {
  async function eventFor(sale, options) {
    const { id } = (await sale.send(options)).body.purchase;
    await gateway.catchUp();
    return gateway.events(id)[0].purchase;
  }

  test('names one token and its product, whoever sends it', async () => {
    const token = unique('coins');
    const purchases = [];
    for (const each of [token, token, unique('coins')])
      purchases.push(await eventFor(await gateway.sale('play_store', { token: each })));
    const [first, second, other] = purchases;
    expect(second).toMatchObject({ token_id: first.token_id, product_id: 'premium_monthly', imported: false });
    expect([second.id === first.id, other.token_id === first.token_id]).toEqual([false, false]);
    expect((await eventFor(await gateway.sale('paddle'))).product_id).toBeNull();
  });

  test('says whether an import was the first to send it', async () => {
    const headers = { 'Gateway-Import': 'true' };
    const [old, live] = [await gateway.sale(), await gateway.sale()];
    live.fail({ status: 500, times: 1 });
    await live.send();
    expect([(await eventFor(old, { headers })).imported, (await eventFor(live, { headers })).imported]).toEqual([
      true,
      false,
    ]);
  });

  test('is no import if the import was rejected, and the customer has paid since', async () => {
    const sale = await gateway.sale();
    sale.fail({ code: 'invalid_paddle_credentials_or_purchase_not_found' });
    const { id } = (await sale.send({ headers: { 'Gateway-Import': 'true' } })).body.purchase;
    await gateway.until(id, 'rejected');
    sale.heal();
    expect((await sale.send()).body.purchase).toMatchObject({ outcome: 'confirmed', imported: false });
  });

  test('names the product that was judged, and not one that was sent during the call', async () => {
    const sale = await gateway.sale('play_store');
    const gate = sale.hold();
    const first = sale.send();
    await gate.reached;
    await sale.send({ body: { ...sale.body, productId: 'coins_9999' } });
    gate.open();
    const { id } = (await first).body.purchase;
    await gateway.catchUp();
    expect(gateway.events(id)[0].purchase).toMatchObject({ product_id: 'premium_monthly', outcome: 'confirmed' });
  });

  test('that an earlier release stored gets those fields before it is published', async () => {
    const end = gateway.refuse(({ service }) => service === 'sns');
    const { id, token_id } = (await (await gateway.sale('play_store')).send()).body.purchase;
    await gateway.catchUp();
    const item = await gateway.item(id);
    for (const field of ['token_id', 'product_id', 'imported']) delete item.outbox[0].purchase[field];
    await gateway.put(item);
    end();
    const event = await gateway.playUntil(() => gateway.events(id)[0]);
    expect(event.purchase).toMatchObject({ token_id, product_id: 'premium_monthly' });
  });
});

describe('republishing', () => {
  const republish = async (body = {}) => (await gateway.operate('POST', '/v1/events/republish', body)).body;

  test('tells of everyone who has access, with a higher sequence, and asks no provider', async () => {
    const payers = await Promise.all(STORES.map((store) => gateway.sale(store)));
    const [revoked, erased] = [await gateway.sale(), await gateway.sale()];
    for (const sale of [...payers, revoked, erased]) await sale.send();
    await gateway.catchUp();
    await gateway.asUser(revoked.user, 'POST', `${A}/purchase/profile/revoke/access-level/`, {
      access_level_id: 'premium',
    });
    await gateway.operate('DELETE', `/v1/users/${erased.user}`);
    await gateway.advance(HOUR);
    const calls = () => gateway.adapty.calls.length + gateway.botsi.calls.length;
    const callsBefore = calls();

    for (let round = 0; round < 2; round++)
      expect(await republish()).toEqual({ data: { published: 4 }, next_cursor: null });
    expect((await republish({ customer_user_id: revoked.user })).data.published).toBe(0);
    await gateway.advance(130);
    expect(calls()).toBe(callsBefore);
    for (const { user } of payers) {
      const [first, second, third, ...more] = gateway.accessEvents(user);
      expect([second.levels, third.levels, more]).toEqual([first.levels, first.levels, []]);
      expect(first.sequence < second.sequence && second.sequence < third.sequence).toBe(true);
      expect((await gateway.operate('GET', `/v1/users/${user}/history`)).body.data).toHaveLength(1);
    }
  });

  test('includes a subscriber whose renewal cannot be confirmed in an outage', async () => {
    const { user, send } = await gateway.sale();
    await send();
    await gateway.advance(30 * DAY - HOUR);
    gateway.adapty.fail({ status: 500 });
    await gateway.advance(3 * HOUR);
    expect((await republish({ customer_user_id: user })).data.published).toBe(1);
  });

  test('loses no change that was waiting for the access worker', async () => {
    const { user, send } = await gateway.sale();
    await send();
    await gateway.catchUp();
    const end = gateway.refuse(({ service, operation }) => service === 'sqs' && operation === 'SendMessage');
    await gateway.operate('PUT', `/v1/users/${user}/temporary-access/pro`, { expires_at: gateway.in(DAY) });
    expect((await republish({ customer_user_id: user })).data.published).toBe(1);
    end();
    await gateway.advance(130);
    expect(gateway.accessEvents(user).at(-1).levels).toHaveLength(2);
  });

  test('goes through a table of more than one page', async () => {
    const users = Array.from({ length: 5 }, () => unique('user'));
    for (const user of users)
      await gateway.operate('PUT', `/v1/users/${user}/temporary-access/pro`, { expires_at: gateway.in(DAY) });
    await Promise.all(Array.from({ length: 1200 }, () => gateway.put({ pk: unique('filler#'), sk: 'x' })));
    await gateway.catchUp();
    const first = await republish();
    const second = await republish({ cursor: first.next_cursor });
    expect([first.data.published + second.data.published, second.next_cursor]).toEqual([5, null]);
  });
});
