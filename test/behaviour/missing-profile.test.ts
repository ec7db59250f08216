// A user who signs up and pays while Botsi is down, and so has no profile there.
import { describe, expect, test } from 'vitest';
import { newTransactionId } from '../support/apple.ts';
import { MOBILE, useGateway } from '../support/gateway.ts';
import { B, botsiProfileFor, unique, validationFor } from '../support/requests.ts';
import { DAY, HOUR, MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway(MOBILE);

const PERSONAL = 'advertising-id-of-a-person';
const CREATE = '/profiles';
const creations = () => gateway.botsi.calls.filter(({ text }) => text.includes(PERSONAL));

function newUser(store = 'play_store') {
  const user = unique('user');
  gateway.tokens.add(PERSONAL);
  return {
    user,
    signUp: (fields) =>
      gateway.request('POST', `${B}/profiles`, {
        body: { ...botsiProfileFor(user), advertisingId: PERSONAL, ...fields },
      }),
    async pay() {
      const { path, body } = validationFor(store, user, newTransactionId());
      return (await gateway.request('POST', path, { body, headers: { 'Provisional-Access': 'premium' } })).body
        .purchase;
    },
  };
}

async function signedUpInOutage(store, fault = { status: 500 }) {
  const customer = newUser(store);
  gateway.botsi.fail(fault);
  const { status } = await customer.signUp();
  gateway.botsi.heal();
  gateway.botsi.calls.length = 0;
  return { ...customer, status };
}

test.each(['app_store', 'play_store'])(
  'a sale in %s is validated after the outage, with no gap in access',
  async (store) => {
    const customer = newUser(store);
    gateway.botsi.fail({ status: 500 });
    expect((await customer.signUp()).status).toBe(502);
    const { id } = await customer.pay();
    await gateway.advance(HOUR);

    gateway.botsi.heal();
    const { attempts } = await gateway.until(id, 'validated');
    await gateway.advance(HOUR);
    expect(attempts.filter(({ error }) => error?.kind === 'refused')).toEqual([]);
    expect(gateway.accessEvents(customer.user).map(({ levels: [level] }) => [level.active, level.provisional])).toEqual(
      [
        [true, true],
        [true, undefined],
      ],
    );
  },
);

test.each([
  ['is rate limited', { status: 429 }, 429],
  ["refuses the gateway's key", { status: 401 }, 502],
  ['hangs', { mode: 'hang' }, 504],
])('a request is kept if Botsi %s, and the first attempt then validates', async (_, fault, status) => {
  const customer = await signedUpInOutage('play_store', fault);
  await gateway.advance(2 * MINUTE);
  expect([customer.status, await customer.pay()]).toMatchObject([status, { status: 'validated', attempt_count: 1 }]);
});

test('the latest request is sent, once, however many purchases get a 404 together', async () => {
  const customer = await signedUpInOutage();
  gateway.botsi.fail({ status: 500, times: 1 });
  await customer.signUp({ country: 'DE' });
  gateway.botsi.calls.length = 0;

  const purchases = await Promise.all([customer.pay(), customer.pay(), customer.pay()]);
  await gateway.advance(MINUTE);
  expect(purchases.map(({ outcome }) => outcome)).not.toContain('refused');
  for (const { id } of purchases) expect((await gateway.purchase(id)).status).toBe('validated');
  expect(creations().map(({ text }) => JSON.parse(text).country)).toEqual(['DE']);
});

test('a 404 from before the profile was created is no refusal, though it arrives afterwards', async () => {
  const customer = await signedUpInOutage();
  const notFound = { mode: 'error', status: 404 };
  const gate = gateway.hold(gateway.botsi, { ...notFound, match: 'validate' });
  const paying = customer.pay();
  await gate.reached;
  await gateway.advance(1);
  await customer.signUp();
  gate.open();
  expect((await paying).outcome).toBe('confirming');
});

test('waiting for profiles that are being created does not count as an outage of the store', async () => {
  const customers = Array.from({ length: 5 }, () => newUser());
  gateway.botsi.fail({ status: 500 });
  for (const customer of customers) await customer.signUp();
  gateway.botsi.heal();

  const firstPayments = [];
  for (const customer of customers) {
    const creating = gateway.hold(gateway.botsi, { match: CREATE });
    firstPayments.push(customer.pay());
    await creating.reached;
    expect((await customer.pay()).last_error.message).toContain('is being created');
  }
  await gateway.advance(MINUTE);
  await Promise.all(firstPayments);

  // `since` is the time at which a store last went down or came back.
  const { stores } = (await gateway.operate('GET', '/v1/status')).body.data;
  expect(stores.find(({ store }) => store === 'play_store')).toMatchObject({ state: 'up', since: null });
});

test('after a create that gets no answer, the next attempt validates first', async () => {
  const customer = await signedUpInOutage();
  gateway.botsi.fail({ mode: 'reset', match: CREATE, times: 1 });
  const { id, last_error } = await customer.pay();
  expect(last_error).toMatchObject({ kind: 'unavailable', message: expect.stringContaining('could not be created') });
  await gateway.until(id, 'validated');
  expect(creations()).toHaveLength(1);
});

test('a request that cannot be kept is answered with 503, so that the backend repeats it', async () => {
  gateway.botsi.fail({ status: 500 });
  const stopFailing = gateway.refuse(({ operation }) => operation === 'UpdateItem');
  expect((await newUser().signUp()).status).toBe(503);
  stopFailing();
});

describe('the purchase is refused, with a hint,', () => {
  async function expectRefusal(customer, creationCount) {
    const { id, outcome, last_error } = await customer.pay();
    await gateway.until(id, 'rejected');
    expect([outcome, creations().length]).toEqual(['refused', creationCount]);
    expect(last_error).toMatchObject({ status: 404, message: expect.stringContaining('profile may be missing') });
  }

  test('if nobody asked for a profile', () => expectRefusal(newUser(), 0));

  test('if Botsi refuses the kept request', async () => {
    const customer = await signedUpInOutage();
    gateway.botsi.fail({ mode: 'answer', status: 400, body: { ok: false, error: `Bad ${PERSONAL}` }, match: CREATE });
    await expectRefusal(customer, 1);
  });

  test('if Botsi answers 404 again', async () => {
    const customer = await signedUpInOutage();
    gateway.botsi.fail({ status: 404, match: 'validate' });
    await expectRefusal(customer, 1);
  });

  test('after 30 days', async () => {
    const customer = await signedUpInOutage();
    await gateway.advance(30 * DAY + MINUTE);
    await expectRefusal(customer, 0);
  });

  test('after an erasure', async () => {
    const customer = await signedUpInOutage();
    await gateway.operate('DELETE', `/v1/users/${customer.user}`);
    await expectRefusal(customer, 0);
  });

  test('if a create that timed out turns out to have worked', async () => {
    const customer = await signedUpInOutage('play_store', { mode: 'reset' });
    await customer.pay();
    await gateway.advance(MINUTE);
    gateway.botsi.fail({ status: 404, match: 'validate' });
    await expectRefusal(customer, 0);
  });

  test('if the backend has created the profile since', async () => {
    const customer = await signedUpInOutage();
    await customer.signUp({ advertisingId: undefined });
    await gateway.advance(MINUTE);
    gateway.botsi.fail({ status: 404, match: 'validate' });
    await expectRefusal(customer, 0);
  });
});
