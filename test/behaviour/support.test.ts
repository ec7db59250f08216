import { describe, expect, test } from 'vitest';
import { FIRST_USER_AT_APPLE, useGateway } from '../support/gateway.ts';
import { STORES, unique } from '../support/requests.ts';
import { DAY } from '../support/test-gateway.ts';

const gateway = useGateway(FIRST_USER_AT_APPLE);

const act = (id, action) => gateway.operate('POST', `/v1/purchases/${id}/${action}`);
const search = async (token) => (await gateway.operate('POST', '/v1/purchases/search', { token })).body.data;
const asOperator = async (id) => (await gateway.operate('GET', `/v1/purchases/${id}`)).body.data;
const ownerOf = async (id) => (await asOperator(id)).owner?.customer_user_id;

/** A guest account has validated a token, and the customer's real account has been refused it. */
async function heldByGuest(store = 'paddle') {
  const guest = await gateway.sale(store);
  guest.id = (await guest.send()).body.purchase.id;
  const customer = await gateway.sale(store, { token: guest.token });
  expect((await customer.send()).status).toBe(409);
  customer.id = (await gateway.purchasesOf(customer.user))[0].id;
  return { guest, customer };
}

describe('searching by token', () => {
  test.each(STORES)('finds every user who sent a %s token, as it was pasted', async (store) => {
    const first = await gateway.sale(store);
    await first.send();
    const second = await gateway.sale(store, { token: first.token });
    await second.send({ headers: { Prefer: 'respond-async' } });

    expect((await search(` ${first.token}\n`)).map(({ customer_user_id }) => customer_user_id)).toEqual([
      second.user,
      first.user,
    ]);
    expect(await search(unique('sub_'))).toEqual([]);
  });

  test("finds an App Store subscription's renewals by its original transaction, and each by its own", async () => {
    const sale = await gateway.sale('app_store');
    const transactionId = unique('2');
    const ids = [
      (await sale.send()).body.purchase.id,
      (await sale.send({ body: { ...sale.body, transactionId } })).body.purchase.id,
    ];

    expect((await search(sale.token)).map(({ id }) => id)).toEqual(ids.toReversed());
    expect(await search(transactionId)).toMatchObject([{ id: ids[1] }]);
  });

  test.each([
    [{}, 'token is required'],
    [{ token: ' ' }, 'token must not be empty'],
    [{ paddle_token: 'txn_1' }, 'takes only token'],
  ])('refuses %j', async (body, cause) => {
    expect(await gateway.operate('POST', '/v1/purchases/search', body)).toMatchObject({
      status: 400,
      text: expect.stringContaining(cause),
    });
  });
});

describe('a transfer', () => {
  test.each(['paddle', 'stripe', 'app_store'])(
    'gives a %s token to the customer, and the guest the 409',
    async (store) => {
      const { guest, customer } = await heldByGuest(store);
      expect((await asOperator(customer.id)).owner).toEqual({
        purchase_id: guest.id,
        customer_user_id: guest.user,
        profile_id: null,
      });

      expect(await act(customer.id, 'transfer')).toMatchObject({
        status: 202,
        body: {
          data: {
            status: 'pending',
            owner: { purchase_id: customer.id },
            actions: [{ action: 'transferred', by: 'initial' }],
          },
        },
      });
      await gateway.until(customer.id, 'validated');
      expect((await gateway.access(customer.user)).body.data.active).toBe(true);
      expect((await guest.send()).status).toBe(409);
      expect(await gateway.purchase(guest.id)).toMatchObject({
        status: 'validated',
        revalidation: { status: 'rejected' },
      });
    },
  );

  test.each(['the provider rejects it', 'it is dismissed'])('is undone when %s', async (how) => {
    const { guest, customer } = await heldByGuest();
    customer.fail({ status: how === 'it is dismissed' ? 500 : 400 });
    await act(customer.id, 'transfer');
    expect(await ownerOf(guest.id)).toBe(customer.user);
    if (how === 'it is dismissed') await act(customer.id, 'dismiss');
    await gateway.until(customer.id, 'rejected');
    customer.heal();

    expect((await (await gateway.sale('paddle', { token: guest.token })).send()).status).toBe(409);
    expect(await ownerOf(customer.id)).toBe(guest.user);
    expect((await guest.send()).status).toBe(200);
  });

  test("that is undone lets the former owner's pending purchase carry on", async () => {
    const guest = await gateway.sale();
    const customer = await gateway.sale('paddle', { token: guest.token });
    guest.fail({ status: 500 });
    const { id } = (await guest.send()).body.purchase;
    await customer.send();
    const [refused] = await gateway.purchasesOf(customer.user);
    await act(refused.id, 'transfer');
    await gateway.until(id, 'rejected');

    await act(refused.id, 'dismiss');
    guest.heal();
    await gateway.until(id, 'validated');
  });

  test('can go back to the first owner, and that too is undone by a rejection', async () => {
    const { guest, customer } = await heldByGuest();
    await act(customer.id, 'transfer');
    await gateway.until(customer.id, 'validated');

    guest.fail({ status: 400 });
    expect((await act(guest.id, 'transfer')).body.data).toMatchObject({
      status: 'validated',
      revalidation: { status: 'pending' },
    });
    await gateway.untilRevalidation(guest.id, 'rejected');
    expect(await ownerOf(guest.id)).toBe(customer.user);

    guest.heal();
    await act(guest.id, 'transfer');
    await gateway.untilRevalidation(guest.id, null);
    expect((await customer.send()).status).toBe(409);
  });

  test('works when the record of its owner has expired', async () => {
    const { guest, customer } = await heldByGuest();
    await gateway.advance(91 * DAY);
    await customer.send();
    expect((await asOperator(customer.id)).owner).toMatchObject({ purchase_id: guest.id, customer_user_id: null });
    await act(customer.id, 'transfer');
    await gateway.until(customer.id, 'validated');
  });

  test('is refused where the provider decides who owns a token', async () => {
    const { id } = (await (await gateway.sale('play_store')).send()).body.purchase;
    expect(await act(id, 'transfer')).toMatchObject({ status: 409, body: { error_code: 'ownership_not_enforced' } });
    expect((await asOperator(id)).owner).toBeNull();
  });
});

describe('dismissing', () => {
  test('ends a pending purchase, and with it the unknown', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500 });
    const { id } = (await sale.send()).body.purchase;

    const { body } = await act(id, 'dismiss');
    expect(body.data).toMatchObject({
      status: 'rejected',
      actions: [{ action: 'dismissed', by: 'initial', at: body.data.updated_at }],
    });
    expect((await act(id, 'dismiss')).body.data.actions).toHaveLength(1);
    expect((await gateway.access(sale.user)).body.data.reason).toBe('none');
    expect((await gateway.playUntil(() => gateway.events(id)[0])).type).toBe('purchase.rejected');
  });

  test('ends a pending revalidation, and leaves the purchase validated', async () => {
    const sale = await gateway.sale('stripe');
    await sale.send();
    sale.fail({ status: 500 });
    const { id } = (await sale.send()).body.purchase;
    expect((await act(id, 'dismiss')).body.data).toMatchObject({
      status: 'validated',
      revalidation: { status: 'rejected' },
    });
  });

  test('waits for a call in flight, and does not reject what that call validates', async () => {
    const sale = await gateway.sale();
    const gate = sale.hold();
    const { id } = (await sale.send({ headers: { Prefer: 'respond-async' } })).body.purchase;
    await gate.reached;
    const dismissing = act(id, 'dismiss');
    await gateway.whenWaiting('dismiss-purchase');
    gate.open();
    expect((await dismissing).body.error_code).toBe('wrong_status');
  });
});

test('the owner and the actions are for operators alone, and never in an event', async () => {
  const { customer } = await heldByGuest();
  await act(customer.id, 'transfer');
  await gateway.playUntil(() => gateway.events(customer.id).some(({ type }) => type === 'purchase.validated'));
  await act(customer.id, 'replay');

  expect((await asOperator(customer.id)).actions.map(({ action }) => action)).toEqual(['transferred', 'replayed']);
  for (const purchase of [
    await gateway.purchase(customer.id),
    ...gateway.events(customer.id).map((event) => event.purchase),
  ])
    expect(Object.keys(purchase).filter((field) => field === 'owner' || field === 'actions')).toEqual([]);
});

test('the list filters by store, error code and time, and pages through what matches', async () => {
  const since = new Date().toISOString();
  const ids = [];
  for (const store of ['stripe', 'paddle', 'stripe', 'stripe', 'stripe']) {
    const sale = await gateway.sale(store);
    if (ids.length > 0) sale.fail({ code: 'no_products_found' });
    ids.unshift((await sale.send()).body.purchase.id);
  }
  const list = async (query) => (await gateway.operate('GET', `/v1/purchases?${query}`)).body;
  const filter = `store=stripe&error_code=no_products_found&updated_since=${since}&limit=2`;
  const first = await list(filter);
  const second = await list(`${filter}&cursor=${first.next_cursor}`);

  expect([first, second].map(({ data }) => data.map(({ id }) => id))).toEqual([ids.slice(0, 2), [ids[2]]]);
  expect((await list('updated_since=2999-01-01')).data).toEqual([]);
  expect((await list('store=steam')).error_code).toBe('value_error');
});
