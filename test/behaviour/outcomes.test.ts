import { describe, expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { providerFor, STORES, unique } from '../support/requests.ts';
import { MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway();

describe.each(STORES)('%s', (store) => {
  test("a valid purchase gets the provider's answer and is validated", async () => {
    const sale = await gateway.sale(store);
    const { status, body, headers } = await sale.send();

    expect(status).toBe(200);
    expect(body.data?.customer_user_id ?? body.data?.customerUserId ?? null).toBe(
      store === 'stripe' ? null : sale.user,
    );
    expect(body.purchase).toMatchObject({
      store,
      provider: providerFor(store),
      customer_user_id: sale.user,
      token_hint: `…${sale.token.slice(-4)}`,
      status: 'validated',
      next_attempt_at: null,
      attempt_count: 1,
      last_error: null,
    });
    expect((await gateway.request('GET', headers.get('location'))).body.data).toEqual(body.purchase);
    await gateway.catchUp();
    expect(gateway.events(body.purchase.id)).toMatchObject([{ type: 'purchase.validated', purchase: body.purchase }]);
    expect(sale.calls()).toHaveLength(1);
  });

  // test/local/verdicts.test.ts has every other way to fail.
  test.each([
    [{ status: 500 }, 'unavailable', 500],
    [{ mode: 'reset' }, 'unavailable', null],
    [{ status: 401 }, 'configuration', 401],
  ])('when the provider fails with %j, the caller gets 202 and a retry validates it', async (fault, kind, status) => {
    const sale = await gateway.sale(store);
    sale.fail({ ...fault, times: 1 });
    const answer = await sale.send();

    expect(answer.status).toBe(202);
    expect(answer.body).toMatchObject({ data: null, purchase: { status: 'pending', last_error: { kind, status } } });
    expect(Number(answer.headers.get('retry-after'))).toBeGreaterThan(0);
    expect(await gateway.until(answer.body.purchase.id, 'validated')).toMatchObject({
      attempt_count: 2,
      last_error: null,
    });
  });

  test('a refusal is passed on, retried for the window, then rejected', async () => {
    const sale = await gateway.sale(store, { token: unique('sub_invalid') });
    const { status, body, text } = await sale.send();

    expect(status).toBe(400);
    expect(body.errors ?? body.error).toBeDefined();
    expect(body.purchase).toMatchObject({ status: 'pending', last_error: { kind: 'refused', status: 400 } });
    const rejected = await gateway.until(body.purchase.id, 'rejected');
    expect(Date.parse(rejected.updated_at) - Date.parse(rejected.attempts[0].at)).toBeGreaterThanOrEqual(900_000);
    // For three of the four stores, the simulated provider quotes the token in this error.
    expect(text + JSON.stringify(rejected)).not.toContain(sale.token);
  });

  test('Prefer: respond-async leaves the first attempt to the queue', async () => {
    const sale = await gateway.sale(store);
    const { status, body } = await sale.send({ headers: { Prefer: 'wait=5, respond-async' } });

    expect([status, body.purchase.attempt_count]).toEqual([202, 0]);
    expect((await gateway.until(body.purchase.id, 'validated')).attempt_count).toBe(1);
  });
});

describe('what only one provider says', () => {
  test.each(['paddle_api_key_not_found', 'no_products_found'])(
    '%s is passed on, and outlasts the refusal window',
    async (code) => {
      const sale = await gateway.sale();
      sale.fail({ code });
      const { status, body } = await sale.send();

      expect([status, body.error_code, body.purchase.last_error.kind]).toEqual([400, code, 'configuration']);
      await gateway.advance(30 * MINUTE);
      sale.heal();
      await gateway.until(body.purchase.id, 'validated');
    },
  );

  test.each(['app_store', 'play_store'])(
    "Botsi's ok: false for %s is a refusal, though its status is 200",
    async (store) => {
      const sale = await gateway.sale(store);
      sale.fail({ mode: 'answer', body: { ok: false, error: 'No such transaction' } });
      const { status, body } = await sale.send();

      expect([status, body.ok, body.purchase.last_error.kind]).toEqual([200, false, 'refused']);
      await gateway.until(body.purchase.id, 'rejected');
    },
  );

  test("a provider's own 202 becomes 200, since 202 means still trying", async () => {
    const sale = await gateway.sale('stripe');
    sale.fail({ mode: 'answer', status: 202, body: { data: null } });
    expect(await sale.send()).toMatchObject({ status: 200, body: { purchase: { status: 'validated' } } });
  });

  test('a token that is not found at first, and then is, validates unaided', async () => {
    const sale = await gateway.sale();
    sale.fail({ code: 'invalid_paddle_credentials_or_purchase_not_found', times: 1 });
    await gateway.until((await sale.send()).body.purchase.id, 'validated');
    expect(sale.calls()).toHaveLength(2);
  });

  test('an Apple renewal is a purchase of its own', async () => {
    const sale = await gateway.sale('app_store');
    const first = await sale.send();
    const renewal = await sale.send({ body: { ...sale.body, transactionId: unique('2') } });

    expect(renewal.body.purchase).toMatchObject({ status: 'validated', attempt_count: 1 });
    expect(renewal.body.purchase.id).not.toBe(first.body.purchase.id);
  });

  test("an error that quotes the provider's key and the token shows neither", async () => {
    const sale = await gateway.sale();
    const errors = [{ source: null, errors: [`${gateway.adapty.key} may not read ${sale.token}`] }];
    sale.fail({ mode: 'answer', status: 400, body: { errors, error_code: `bad_${sale.token}`, status_code: 400 } });
    const { body } = await sale.send();

    expect(body.errors[0].errors).toEqual(['[redacted] may not read [redacted]']);
    expect(body.purchase.last_error).toMatchObject({
      message: '[redacted] may not read [redacted]',
      error_code: 'bad_[redacted]',
    });
  });
});

test('a provider that closes a kept-alive socket costs no purchase', async () => {
  const sales = await Promise.all([1, 2, 3, 4].map(() => gateway.sale()));
  for (const sale of sales) {
    sale.fail({ mode: 'close' });
    const { status, body } = await sale.send();
    expect([200, 202]).toContain(status);
    await gateway.until(body.purchase.id, 'validated');
  }
});

test.each(STORES)('a %s purchase that runs out of attempts goes through the dead-letter queue', async (store) => {
  const sale = await gateway.sale(store);
  sale.fail({ status: 503 });
  const { id } = (await sale.send()).body.purchase;

  expect(await gateway.runOutOfAttempts(id)).toMatchObject({ next_attempt_at: null });
  expect(gateway.logs.some(({ name, line }) => name === 'dead-letter' && line.includes(id))).toBe(true);
  expect(gateway.events(id)).toMatchObject([{ type: 'purchase.dead_lettered' }]);
});

describe('outcome follows the latest submission', () => {
  const REFUSAL = { code: 'invalid_paddle_credentials_or_purchase_not_found' };
  const outcomeOf = async (sale, options) => (await sale.send(options)).body.purchase.outcome;

  test('through an outage, a dead letter, a dismissal and a new submission', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500 });
    const { id, outcome } = (await sale.send()).body.purchase;
    const deadLetter = await gateway.runOutOfAttempts(id);
    const dismissed = (await gateway.operate('POST', `/v1/purchases/${id}/dismiss`)).body.data;
    sale.heal();
    const outcomes = [outcome, deadLetter.outcome, dismissed.outcome, await outcomeOf(sale)];
    expect(outcomes).toEqual(['confirming', 'confirming', 'refused', 'confirmed']);
    await gateway.catchUp();
    expect(gateway.events(id).map(({ purchase }) => purchase.outcome)).toEqual(['confirming', 'refused', 'confirmed']);
  });

  test('from a refusal to a confirmation within the window', async () => {
    const sale = await gateway.sale();
    sale.fail({ ...REFUSAL, times: 1 });
    const { purchase } = (await sale.send()).body;
    expect(purchase).toMatchObject({ status: 'pending', outcome: 'refused' });
    expect((await gateway.until(purchase.id, 'validated')).outcome).toBe('confirmed');
  });

  test('of a purchase that was validated before', async () => {
    const sale = await gateway.sale();
    const outcomes = [await outcomeOf(sale)];
    for (const fault of [{ status: 500 }, REFUSAL, { code: 'no_products_found' }]) {
      sale.fail(fault);
      outcomes.push(await outcomeOf(sale));
    }
    expect(outcomes).toEqual(['confirmed', 'confirming', 'refused', 'confirming']);
  });

  test('and not an earlier refusal, while a rejected purchase waits for its new attempt', async () => {
    const sale = await gateway.sale();
    sale.fail(REFUSAL);
    await gateway.until((await sale.send()).body.purchase.id, 'rejected');
    expect(await outcomeOf(sale, { headers: { Prefer: 'respond-async' } })).toBe('confirming');
  });
});
