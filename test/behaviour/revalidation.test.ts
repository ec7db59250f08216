import { describe, expect, test } from 'vitest';
import { FIRST_USER_AT_APPLE, useGateway } from '../support/gateway.ts';
import { B, botsiProfileFor, STORES, unique } from '../support/requests.ts';
import { DAY } from '../support/test-gateway.ts';

const gateway = useGateway(FIRST_USER_AT_APPLE);
const ASYNC = { headers: { Prefer: 'respond-async' } };

async function validated(store, options) {
  const sale = await gateway.sale(store, options);
  const { purchase } = (await sale.send()).body;
  expect(purchase).toMatchObject({ status: 'validated', revalidation: null });
  await gateway.catchUp();
  return { ...sale, id: purchase.id };
}

const listed = async (query) =>
  (await gateway.operate('GET', `/v1/purchases?limit=100&${query}`)).body.data.map(({ id }) => id);
const accessOf = async (user, level) => (await gateway.access(user, level, { 'Cache-Control': 'no-cache' })).body;

describe.each(STORES)('a validated %s purchase that is sent again', (store) => {
  test("gets the provider's answer, or a 202 and a retry; and publishes nothing more", async () => {
    const sale = await validated(store);
    expect(await sale.send()).toMatchObject({
      status: 200,
      body: { purchase: { revalidation: null, attempt_count: 2 } },
    });

    sale.fail({ status: 500, times: 1 });
    const { status, body } = await sale.send();
    expect(status).toBe(202);
    expect(body.purchase).toMatchObject({
      status: 'validated',
      last_error: null,
      revalidation: { status: 'pending', next_attempt_at: expect.any(String), last_error: { kind: 'unavailable' } },
    });
    await gateway.untilRevalidation(sale.id, null);

    expect((await sale.send(ASYNC)).body.purchase.revalidation).toMatchObject({ status: 'pending', last_error: null });
    expect(await gateway.untilRevalidation(sale.id, null)).toMatchObject({ attempt_count: 5 });
    expect(new Set(gateway.events(sale.id).map(({ id }) => id)).size).toBe(1);
    expect((await listed('status=validated')).filter((id) => id === sale.id)).toHaveLength(1);
  });
});

describe('a payment under a token that is validated already', () => {
  test.each([
    ['a Play renewal after a lapse', 'lapse'],
    ['a Play payment that ends an account hold', 'account_hold'],
  ])('%s is unknown during an outage, and then a yes', async (_, event) => {
    const sale = await validated('play_store');
    gateway.botsi.atStore({ token: sale.token, event });
    await sale.send();
    expect((await gateway.access(sale.user)).body.data).toMatchObject({ active: false });

    gateway.botsi.atStore({ token: sale.token, event: 'resubscribe' });
    sale.fail({ status: 500 });
    expect((await sale.send()).status).toBe(202);
    expect((await gateway.access(sale.user)).body.error_code).toBe('access_unknown');
    sale.heal();
    await gateway.untilRevalidation(sale.id, null);
    expect((await gateway.access(sale.user)).body.data).toMatchObject({ active: true, stale: false });
  });

  test("a Paddle upgrade waits for Adapty's dashboard to be fixed", async () => {
    const sale = await validated('paddle');
    gateway.adapty.atStore({ token: sale.token, event: 'upgrade', product_id: 'pro_monthly' });
    sale.fail({ code: 'no_products_found' });

    expect(await sale.send()).toMatchObject({
      status: 400,
      body: { purchase: { revalidation: { status: 'pending' } } },
    });
    expect((await accessOf(sale.user, 'pro')).error_code).toBe('access_unknown');
    sale.heal();
    await gateway.untilRevalidation(sale.id, null);
    expect((await accessOf(sale.user, 'pro')).data.active).toBe(true);
  });
});

describe('a revalidation', () => {
  test('that is refused ends rejected, and neither frees the token nor takes access away', async () => {
    const sale = await validated('paddle');
    sale.fail({ status: 400 });
    expect((await sale.send()).status).toBe(400);
    expect(await gateway.untilRevalidation(sale.id, 'rejected')).toMatchObject({ status: 'validated' });
    sale.heal();

    expect((await (await gateway.sale('paddle', { token: sale.token })).send()).status).toBe(409);
    expect((await accessOf(sale.user)).data.active).toBe(true);
    expect(gateway.events(sale.id).filter(({ type }) => type !== 'purchase.validated')).toEqual([]);
    expect(await listed('revalidation=rejected')).toContain(sale.id);
    expect(await listed('status=rejected')).not.toContain(sale.id);
  });

  test('that runs out of attempts is kept for good, counted for the alarm, and replayed in bulk', async () => {
    const sale = await validated('stripe');
    sale.fail({ status: 500 });
    await sale.send();
    await gateway.runOutOfAttempts(sale.id, 'revalidation');
    sale.heal();

    expect((await gateway.item(sale.id)).ttl).toBeUndefined();
    expect((await gateway.item(sale.id, 'revalidation')).ttl).toBeUndefined();
    expect(await listed(`revalidation=dead_lettered&customer_user_id=${sale.user}`)).toEqual([sale.id]);
    await gateway.local.lambda('sweep').invoke({});
    expect(gateway.metrics().findLast((line) => 'DeadLettered' in line).DeadLettered).toBe(1);

    const { body } = await gateway.operate('POST', '/v1/replays', { status: 'dead_lettered', store: 'stripe' });
    expect(body.data.replayed).toBe(1);
    await gateway.untilRevalidation(sale.id, null);
  });

  test('starts when a validated purchase is replayed', async () => {
    const sale = await validated('play_store');
    const { status, body } = await gateway.operate('POST', `/v1/purchases/${sale.id}/replay`);
    expect([status, body.data.status, body.data.revalidation.status]).toEqual([202, 'validated', 'pending']);
    await gateway.untilRevalidation(sale.id, null);
    expect(sale.calls().map(({ text }) => JSON.parse(text))).toEqual([sale.body, sale.body]);
  });

  test("extends the record's life", async () => {
    const sale = await validated('paddle');
    await gateway.advance(20 * DAY);
    await sale.send();
    await gateway.advance(80 * DAY);
    expect(await gateway.purchase(sale.id)).toMatchObject({ attempt_count: 2 });
    expect((await gateway.item(sale.id)).ttl * 1000).toBeGreaterThan(gateway.now());
  });
});

describe('after its record has expired', () => {
  async function expired() {
    const sale = await validated('paddle');
    await gateway.advance(90 * DAY);
    return sale;
  }

  test('a purchase that is sent again has the same event id', async () => {
    const sale = await expired();
    await sale.send();
    await gateway.playUntil(() => new Set(gateway.events(sale.id).map(({ occurred_at }) => occurred_at)).size === 2);
    expect(new Set(gateway.events(sale.id).map(({ id }) => id)).size).toBe(1);
  });

  test('a purchase that is sent again and rejected keeps its token', async () => {
    const sale = await expired();
    sale.fail({ status: 400 });
    await sale.send();
    await gateway.playUntil(() => gateway.events(sale.id).some(({ type }) => type === 'purchase.rejected'));
    sale.heal();
    expect((await (await gateway.sale('paddle', { token: sale.token })).send()).status).toBe(409);
  });
});

describe('a repeated submission with another body', () => {
  const bare = ({ subscriptionOfferDetails: _, ...body }, extra) => ({ body: { ...body, ...extra } });

  test.each([1, 3])('does not destroy the first, however many (%i) poor ones follow', async (count) => {
    const sale = await gateway.sale('play_store');
    sale.fail({ status: 500, headers: { 'Retry-After': '600' }, times: count });
    const { id } = (await sale.send()).body.purchase;
    for (let sent = 1; sent < count; sent++) await sale.send(bare(sale.body, { placementId: `p${sent}` }));

    expect(await sale.send(bare(sale.body))).toMatchObject({ status: 400, body: { purchase: { status: 'pending' } } });
    await gateway.until(id, 'validated');
    expect(JSON.parse(sale.calls().at(-1).text)).toEqual(sale.body);
  });

  test('does not destroy the first when that has been sent again in between', async () => {
    const sale = await gateway.sale('play_store');
    sale.fail({ status: 500, headers: { 'Retry-After': '600' }, times: 3 });
    const { id } = (await sale.send()).body.purchase;
    for (const options of [bare(sale.body, { placementId: 'p' }), {}, bare(sale.body)]) await sale.send(options);
    await gateway.until(id, 'validated');
  });

  test('that arrives during a successful call gets a call of its own', async () => {
    const sale = await gateway.sale();
    const gate = sale.hold();
    const first = sale.send();
    await gate.reached;
    expect((await sale.send({ body: { ...sale.body, note: 'second' } })).status).toBe(202);
    gate.open();

    const { purchase } = (await first).body;
    expect(purchase).toMatchObject({ status: 'validated', revalidation: { status: 'pending' } });
    await gateway.untilRevalidation(purchase.id, null);
    expect(sale.calls().map(({ text }) => JSON.parse(text).note)).toEqual([undefined, 'second']);
  });
});

describe('an App Store subscription under first-user', () => {
  const renewalOf = (sale, original, changes) => ({
    body: { ...sale.body, transactionId: unique('2'), originalTransactionId: original, ...changes },
  });

  test.each(['first transaction', 'renewal'])('belongs to the user who sent its %s', async (which) => {
    const [owner, other] = [await gateway.sale('app_store'), await gateway.sale('app_store')];
    expect((await owner.send(which === 'renewal' ? renewalOf(owner, owner.token) : {})).status).toBe(200);

    expect((await other.send(renewalOf(other, owner.token))).status).toBe(409);
    expect((await other.send(renewalOf(other, owner.token, { transactionId: owner.token }))).status).toBe(409);
    expect((await owner.send(renewalOf(owner, owner.token))).status).toBe(200);
  });

  test('is still theirs when a renewal names only their profile', async () => {
    const sale = await validated('app_store');
    const { profileId } = (await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(sale.user) })).body
      .data;
    expect((await sale.send(renewalOf(sale, sale.token, { customerUserId: undefined, profileId }))).status).toBe(200);
  });

  test('stays theirs when one of its transactions is rejected', async () => {
    const sale = await gateway.sale('app_store');
    const bad = await sale.send(renewalOf(sale, sale.token, { transactionId: unique('invalid') }));
    const good = await sale.send(renewalOf(sale, sale.token));
    for (const { body } of [bad, good]) await gateway.playUntil(() => gateway.events(body.purchase.id).length);

    const other = await gateway.sale('app_store');
    expect((await other.send(renewalOf(other, sale.token))).status).toBe(409);
  });
});
