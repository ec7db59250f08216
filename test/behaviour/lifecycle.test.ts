import { describe, expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { unique } from '../support/requests.ts';
import { DAY } from '../support/test-gateway.ts';

const gateway = useGateway();
const times = (count, make) => Promise.all(Array.from({ length: count }, make));

async function settledAs(status, options = {}) {
  const sale = await gateway.sale(options.store, options);
  sale.fail(status === 'rejected' ? { status: 400, code: options.code } : { status: 500 });
  const { id } = (await sale.send()).body.purchase;
  await (status === 'rejected' ? gateway.until(id, status) : gateway.runOutOfAttempts(id));
  sale.heal();
  return { ...sale, id };
}

describe('duplicates', () => {
  test('thirty at once make one record, one event and never two provider calls at a time', async () => {
    const sale = await gateway.sale();
    const gate = sale.hold();
    let answered = 0;
    // All but the one whose call is held must be answered first.
    const answers = await times(30, () => sale.send().finally(() => ++answered === 29 && gate.open()));
    const [{ id }, ...others] = await gateway.purchasesOf(sale.user);

    expect(others).toEqual([]);
    expect(new Set(answers.map(({ body }) => body.purchase.id))).toEqual(new Set([id]));
    expect((await gateway.until(id, 'validated')).attempt_count).toBe(1);
    expect(Math.max(...sale.calls().map(({ sameInFlight }) => sameInFlight))).toBe(1);
    await gateway.playUntil(() => gateway.events(id).length);
    expect(new Set(gateway.events(id).map((event) => event.id)).size).toBe(1);
  });

  test('restores at once take turns, and each gets its answer', async () => {
    const sale = await gateway.sale();
    await sale.send();
    sale.fail({ mode: 'slow', delay_ms: 100 });

    expect((await times(6, () => sale.send())).map(({ status }) => status)).toEqual(Array(6).fill(200));
    expect(sale.calls().map(({ sameInFlight }) => sameInFlight)).toEqual(Array(7).fill(1));
  });

  test('sending a pending purchase again replaces its body and tries it now', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500, headers: { 'Retry-After': '600' }, times: 1 });
    const { id } = (await sale.send()).body.purchase;
    const again = await sale.send({ body: { ...sale.body, note: 'second' } });

    expect(again.body.purchase).toMatchObject({ id, status: 'validated', attempt_count: 2 });
    expect(sale.calls()[1].text).toContain('second');
    await gateway.playUntil(() => gateway.events(id).length);
  });

  test.each(['rejected', 'dead_lettered'])('sending a %s purchase again reopens it', async (status) => {
    const sale = await settledAs(status);
    expect((await sale.send()).body.purchase).toMatchObject({ id: sale.id, status: 'validated' });
    await gateway.playUntil(() => gateway.events(sale.id).length >= 2);
    expect(new Set(gateway.events(sale.id).map(({ type }) => type))).toEqual(
      new Set([`purchase.${status}`, 'purchase.validated']),
    );
  });
});

describe('ownership', () => {
  test.each(['paddle', 'stripe'])(
    'a second user gets 409 for a %s token, and learns nothing of the first',
    async (store) => {
      const owner = await gateway.sale(store);
      const { id } = (await owner.send()).body.purchase;
      const other = await gateway.sale(store, { token: owner.token });
      const { status, body, text } = await other.send();

      expect([status, body.error_code]).toEqual([409, 'purchase_belongs_to_another_user']);
      expect([owner.user, id].filter((detail) => text.includes(detail))).toEqual([]);
      const [refused] = await gateway.purchasesOf(other.user);
      expect(refused.status).toBe('rejected');
      expect((await gateway.operate('POST', `/v1/purchases/${refused.id}/replay`)).status).toBe(409);
      expect(owner.calls()).toHaveLength(1);
    },
  );

  test('of ten users who race for a token, one gets it', async () => {
    const token = unique('txn_');
    const answers = await times(10, async () => (await gateway.sale('paddle', { token })).send());
    expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(9).fill(409)]);
  });

  test('a rejection frees the token, and the first user cannot replay it back', async () => {
    const first = await settledAs('rejected');
    expect((await (await gateway.sale('paddle', { token: first.token })).send()).status).toBe(200);
    expect((await gateway.operate('POST', `/v1/purchases/${first.id}/replay`)).status).toBe(409);
  });

  test('a dead-lettered purchase keeps its token until it is dismissed', async () => {
    const first = await settledAs('dead_lettered');
    const second = await gateway.sale('paddle', { token: first.token });
    expect((await second.send()).status).toBe(409);

    expect((await gateway.operate('POST', `/v1/purchases/${first.id}/dismiss`)).body.data.status).toBe('rejected');
    expect((await second.send()).status).toBe(200);
    await gateway.playUntil(() => gateway.events(first.id).some(({ type }) => type === 'purchase.rejected'));
  });

  test('under "provider", the provider decides', async () => {
    const first = await gateway.sale('app_store');
    await first.send();
    expect((await (await gateway.sale('app_store', { token: first.token })).send()).status).toBe(200);
  });
});

describe('retention', () => {
  test('a validated record keeps its request until it expires, but its ownership stays', async () => {
    const sale = await gateway.sale();
    const { id, updated_at } = (await sale.send()).body.purchase;
    await gateway.catchUp();
    const item = await gateway.item(id);
    expect(item.ttl).toBe(Math.ceil(Date.parse(updated_at) / 1000) + 90 * 86_400);
    expect((await gateway.items()).filter((each) => JSON.stringify(each).includes(sale.token))).toEqual([item]);

    await gateway.advance(90 * DAY);
    expect((await gateway.request('GET', `/v1/purchases/${id}`)).status).toBe(404);
    expect((await (await gateway.sale('paddle', { token: sale.token })).send()).status).toBe(409);
    expect((await sale.send()).body.purchase).toMatchObject({ status: 'validated', attempt_count: 1 });
  });

  test('a rejected record that has expired holds no token', async () => {
    const sale = await settledAs('rejected');
    await gateway.advance(91 * DAY);
    expect(await gateway.purchasesOf(sale.user)).toEqual([]);
    expect((await (await gateway.sale('paddle', { token: sale.token })).send()).status).toBe(200);
  });

  test('a dead-lettered record never expires', async () => {
    const { id } = await settledAs('dead_lettered');
    await gateway.advance(365 * DAY);
    expect((await gateway.purchase(id)).status).toBe('dead_lettered');
  });
});

describe('operators', () => {
  test('a token that was never valid is rejected, and can be replayed; the log names the key', async () => {
    const { id } = await settledAs('rejected', { code: 'invalid_paddle_credentials_or_purchase_not_found' });
    const { status, body } = await gateway.operate('POST', `/v1/purchases/${id}/replay`);

    expect([status, body.data.status]).toEqual([202, 'pending']);
    await gateway.until(id, 'validated');
    const line = gateway.logs.find(({ line }) => line.includes('Purchase replayed') && line.includes(id)).line;
    expect(JSON.parse(line).key_name).toBe('initial');
    expect((await gateway.operate('POST', `/v1/purchases/${id}/dismiss`)).body.error_code).toBe('wrong_status');
  });

  async function walk(query) {
    const all = [];
    let cursor = '';
    do {
      const { body } = await gateway.operate('GET', `/v1/purchases?${query}&cursor=${cursor}`);
      all.push(...body.data);
      cursor = body.next_cursor;
    } while (cursor);
    return all;
  }

  test('lists page newest first, with each purchase once', async () => {
    const user = unique('a+b@c/');
    await settledAs('rejected');
    const ids = [];
    for (let count = 0; count < 7; count++)
      ids.unshift((await (await gateway.sale('paddle', { user })).send()).body.purchase.id);
    const idsIn = async (query) => (await walk(query)).map(({ id }) => id);

    expect(await idsIn(`limit=3&customer_user_id=${encodeURIComponent(user)}`)).toEqual(ids);
    expect(await idsIn(`status=pending&customer_user_id=${encodeURIComponent(user)}`)).toEqual([]);
    expect((await idsIn('limit=3&status=validated')).slice(0, 7)).toEqual(ids);
    const stored = (await gateway.items()).filter(({ id }) => id).map(({ id }) => id);
    expect((await idsIn('limit=5')).sort()).toEqual([...new Set(stored)].sort());
  });

  test('a bulk replay takes only what matches, over several pages', async () => {
    const since = gateway.in(0);
    const model = await gateway.item((await settledAs('rejected', { code: 'parse_error' })).id);
    // Copies for other tokens, because so many real rejections would take 800 attempts.
    await times(104, (_, index) => {
      const tokenKey = index.toString(16).padStart(20, '0');
      const copy = JSON.parse(JSON.stringify(model).replaceAll(model.id.slice(-20), tokenKey));
      const token = `sub_bulk_${index}`;
      const body = JSON.stringify({ customer_user_id: model.customerUserId, paddle_token: token });
      return gateway.put({ ...copy, request: { body, tokens: [token] } });
    });
    const other = await settledAs('rejected');

    const filter = { status: 'rejected', store: 'paddle', error_code: 'parse_error', updated_since: since };
    const replay = async (changes) => (await gateway.operate('POST', '/v1/replays', { ...filter, ...changes })).body;
    expect((await replay({ store: 'stripe' })).data.replayed).toBe(0);
    expect((await replay({ updated_since: '2999-01-01' })).data.replayed).toBe(0);
    const first = await replay();
    const second = await replay({ cursor: first.next_cursor });

    expect([first.data.replayed, second.data.replayed, second.next_cursor]).toEqual([99, 6, null]);
    await gateway.advance(0);
    expect(gateway.adapty.ledger.values()).toHaveLength(105);
    expect((await gateway.purchase(other.id)).status).toBe('rejected');
  });
});
