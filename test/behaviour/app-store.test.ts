import { afterAll, afterEach, describe, expect, test } from 'vitest';
import { serve } from '../../local/http.ts';
import { newChain, signWith } from '../../local/simulated/app-store/chain.ts';
import { APP, newTransactionId, notificationAbout } from '../support/apple.ts';
import { appleOf, later, refundOf } from '../support/apple-customers.ts';
import { useGateway } from '../support/gateway.ts';
import { B, botsiProfileFor } from '../support/requests.ts';
import { DAY, HOUR, MAX_ATTEMPTS, MINUTE } from '../support/test-gateway.ts';

const products = {
  monthly: { accessLevel: 'premium', days: 31 },
  weekly: { accessLevel: 'premium', days: 7 },
  premium_forever: { accessLevel: 'premium', lifetime: true },
  coins_100: { accessLevel: null },
};
const otherChain = newChain();
const forge = async (payload) => signWith(otherChain, payload);

/** Where notifications are forwarded to. */
const botsi = { bodies: [], answer: undefined };
async function startForwardTarget() {
  botsi.server = await serve(async (_request, body, response) => {
    botsi.bodies.push(body.toString());
    response.writeHead((await botsi.answer?.(body)) ?? 200).end();
  });
  return `${botsi.server.url}/apple?app=7`;
}
afterEach(() => Object.assign(botsi, { bodies: [], answer: undefined }));

const iso = (time) => new Date(time).toISOString();

describe('with appStore', () => {
  const gateway = useGateway(async () => ({
    botsi: { products },
    appStore: { ...APP, forwardUrl: await startForwardTarget() },
  }));
  afterAll(() => botsi.server.stop());
  const { sign, post, transaction, notify, buyer } = appleOf(gateway);
  const alwaysPaid = () =>
    gateway.botsi.fail({ mode: 'answer', match: 'validate', body: { ok: true, data: { paid: true } } });

  describe('a signed transaction', () => {
    test("gives Apple's expiry and environment, and reaches neither Botsi nor the table", async () => {
      const offer = transaction({ until: 180, environment: 'Sandbox' });
      const customer = await buyer(offer);
      expect((await customer.sendSigned()).body.purchase).not.toHaveProperty('warnings');
      await gateway.advance(100 * DAY);

      const level = {
        active: true,
        expires_at: iso(offer.expiresDate),
        environment: 'Sandbox',
        signed: true,
        stale: false,
      };
      expect([await customer.access(), await customer.accessInEvents()]).toMatchObject([level, [true]]);
      expect(JSON.stringify([gateway.botsi.calls, await gateway.items()])).not.toMatch(/signedTransaction|eyJ/);
    });

    test("counts in place of the body's product and original, also for a later unsigned submission", async () => {
      const customer = await buyer(transaction({ productId: 'coins_100', until: null }), {
        productId: 'premium_forever',
      });
      await customer.sendSigned({ originalTransactionId: '5' });
      await customer.sendUnsigned();
      expect([await customer.access(), await customer.accessInEvents()]).toMatchObject([{ reason: 'none' }, []]);
    });

    test.each([
      ['has another root', (sold) => forge(sold), "Apple's root"],
      ['is for another app', (sold) => sign({ ...sold, bundleId: 'com.example.other' }), 'appStore.bundleId'],
      ['is from Xcode', (sold) => sign({ ...sold, environment: 'Xcode' }), 'neither Production nor Sandbox'],
      ['names another transaction', (sold) => sign({ ...sold, transactionId: '7' }), 'another transaction'],
      ['has no product', (sold) => sign({ ...sold, productId: undefined }), 'no usable productId'],
      ['is an object', (sold) => sold, 'not a JWS'],
    ])('that %s is ignored, and the purchase says why', async (_, signedOf, why) => {
      const offer = transaction({ until: 180 });
      const customer = await buyer(offer);
      const { purchase } = (await customer.sendUnsigned({ signedTransaction: await signedOf(offer) })).body;
      expect(purchase).toMatchObject({
        status: 'validated',
        warnings: [{ code: 'signed_transaction_ignored', message: expect.stringContaining(why) }],
      });
      expect(Date.parse((await customer.access()).expires_at) - gateway.now()).toBeLessThan(31 * DAY * 1000);
      expect(JSON.stringify(gateway.botsi.calls)).not.toContain('signedTransaction');
    });

    test('ends what the same transaction gave unsigned, under another original and product', async () => {
      const customer = await buyer(transaction({ productId: 'coins_100', until: null }), {
        productId: 'premium_forever',
        originalTransactionId: '5',
      });
      alwaysPaid();
      await customer.sendUnsigned();
      expect((await customer.access()).reason).toBe('lifetime');
      await customer.sendSigned();
      expect((await customer.access()).reason).toBe('none');
    });

    test.each([400, 500])(
      'that is revoked ends access, though Botsi answers that submission with %i',
      async (status) => {
        const sold = transaction();
        const customer = await buyer(sold);
        await customer.sendSigned();
        customer.fail({ status });
        await customer.sendSigned({ signedTransaction: await sign(refundOf(sold)) });
        expect((await customer.access())?.reason).toBe('expired');
      },
    );

    test('can be spelt signed_transaction, and is then neither stored nor passed on either', async () => {
      const sold = transaction();
      const customer = await buyer(sold);
      await customer.sendUnsigned({ signedTransaction: null, signed_transaction: await sign(sold) });
      expect(await customer.access()).toMatchObject({ signed: true });
      expect(JSON.stringify([gateway.botsi.calls, await gateway.items(), gateway.logs])).not.toContain('eyJ');
    });

    test('can have white space around it, and null or nothing is no fault', async () => {
      const sold = transaction();
      const customer = await buyer(sold);
      for (const signedTransaction of [null, '', ` ${await sign(sold)}\n`])
        expect((await customer.sendUnsigned({ signedTransaction })).body.purchase).not.toHaveProperty('warnings');
      expect(await customer.access()).toMatchObject({ signed: true });
    });

    test('gives a second account nothing once Botsi has stopped calling it paid', async () => {
      const sold = transaction({ until: 365 });
      const [payer, second] = [await buyer(sold), await buyer(sold)];
      await payer.sendSigned();
      gateway.botsi.atStore({ token: sold.transactionId, event: 'refund' });
      await gateway.advance(HOUR);
      await second.sendSigned();
      expect(await second.access()).toMatchObject({ active: false });
    });
  });

  describe('while Botsi is down, a signed transaction', () => {
    async function sentInOutage(sold, headers) {
      const customer = await buyer(sold);
      customer.fail({ status: 500 });
      return { ...customer, id: (await customer.sendSigned({}, headers)).body.purchase.id };
    }

    test.each([
      [7, 7],
      [365, 30],
    ])('for %i days gives a provisional yes for %i, and then a plain one', async (until, days) => {
      const customer = await sentInOutage(transaction({ until }));
      const access = await customer.access();
      expect([access, await customer.accessInEvents()]).toMatchObject([
        { provisional: true, environment: 'Production' },
        [true],
      ]);
      expect((Date.parse(access.expires_at) - gateway.now()) / 1000 / DAY).toBeCloseTo(days);
      gateway.botsi.heal();
      await gateway.until(customer.id, 'validated');
      expect([(await customer.access()).provisional, await customer.accessInEvents()]).toEqual([
        undefined,
        [true, true],
      ]);
    });

    test('gives it even during the 30 days after an unconfirmed level', async () => {
      const customer = await buyer(transaction());
      const junk = await gateway.sale('paddle', { user: customer.user });
      junk.fail({ status: 500 });
      const { id } = (await junk.send({ headers: { 'Provisional-Access': 'pro' } })).body.purchase;
      await gateway.operate('POST', `/v1/purchases/${id}/dismiss`);
      customer.fail({ status: 500 });
      await customer.sendSigned();
      expect(await customer.access()).toMatchObject({ provisional: true });
    });

    test('gives none for a transaction that Botsi has stopped calling paid', async () => {
      gateway.botsi.heal();
      const sold = transaction({ until: 365, price: 9990 });
      const customer = await buyer(sold);
      await notify(sold);
      await customer.sendUnsigned();
      gateway.botsi.atStore({ token: sold.transactionId, event: 'refund' });
      await gateway.advance(2 * DAY);
      expect((await customer.access()).reason).toBe('expired');
      customer.fail({ status: 500 });
      await customer.sendSigned();
      expect((await customer.access())?.active).not.toBe(true);
    });

    test('loses it at a refund, and an old copy then gives none, header or not', async () => {
      const sold = transaction();
      const first = await sentInOutage(sold);
      await first.accessInEvents();
      await notify(refundOf(sold));
      const second = await sentInOutage(sold, { 'Provisional-Access': 'premium, pro' });
      expect([await first.accessInEvents(), await second.accessInEvents()]).toEqual([[true, false], []]);
    });

    test('gives none for an old copy that was never revoked itself, once the current transaction has been', async () => {
      const yearly = transaction({ from: -10, until: 355 });
      const upgrade = transaction({ originalTransactionId: yearly.transactionId, from: -1 });
      await notify(refundOf(upgrade));
      expect(await (await sentInOutage(yearly)).accessInEvents()).toEqual([]);
    });

    test.each([{ from: -40, until: -10 }, { revoked: 0 }, { productId: 'coins_100' }])(
      'gives none for %j, header or not',
      async (terms) => {
        expect(
          await (await sentInOutage(transaction(terms), { 'Provisional-Access': 'premium' })).accessInEvents(),
        ).toEqual([]);
      },
    );
  });

  describe('a notification', () => {
    test('of a refund ends access for all who share it within seconds, and an old copy does not bring it back', async () => {
      const sold = transaction();
      const customers = [await buyer(sold), await buyer(sold)];
      alwaysPaid();
      for (const customer of customers) await customer.sendSigned();
      await gateway.catchUp();
      expect((await notify(refundOf(sold), { notificationType: 'REFUND' })).status).toBe(200);
      for (const { user } of customers) await expect.poll(() => gateway.accessEvents(user).length).toBe(2);

      await gateway.advance(DAY);
      await customers[0].sendSigned();
      for (const customer of customers)
        expect([await customer.access(), await customer.accessInEvents()]).toMatchObject([
          { active: false, stale: false },
          [true, false],
        ]);
    });

    test('of a refund is published while Botsi is down, and outlives the snapshot', async () => {
      const sold = transaction({ productId: 'premium_forever', until: null });
      const customer = await buyer(sold);
      await customer.sendSigned();
      await gateway.advance(2 * DAY);
      gateway.botsi.fail({ status: 500 });
      await notify(refundOf(sold));
      expect(await customer.accessInEvents()).toEqual([true, false]);
      await gateway.operate('DELETE', `/v1/users/${customer.user}`);
      await gateway.advance(400 * DAY);
      alwaysPaid();
      await customer.sendSigned();
      expect(await customer.access()).toMatchObject({ active: false });
    });

    test('of a refund is not escaped by naming another original', async () => {
      const sold = transaction({ productId: 'premium_forever', until: null });
      const customer = await buyer(sold, { originalTransactionId: '5' });
      alwaysPaid();
      await notify(refundOf(sold));
      await customer.sendUnsigned();
      expect(await customer.access()).toMatchObject({ reason: 'expired', signed: true });
    });

    test('of each renewal keeps a subscriber who was sent once, unsigned', async () => {
      const first = transaction({ productId: 'weekly', until: 7 });
      const customer = await buyer(first);
      alwaysPaid();
      await customer.sendUnsigned();
      for (let week = 0; week < 4; week++) {
        await gateway.advance(week === 0 ? 7 * DAY - 6 * HOUR : 7 * DAY);
        await notify(
          transaction({ productId: 'weekly', from: 0.25, until: 7.25, originalTransactionId: first.transactionId }),
        );
      }
      await gateway.advance(3 * DAY);
      expect(await customer.access()).toMatchObject({ reason: 'unexpired', signed: true });
      expect(await customer.accessInEvents()).not.toContain(false);
    });

    test('that comes before its purchase creates nothing, and then gives its dates', async () => {
      const offer = transaction({ until: 180 });
      await notify(offer, { notificationType: 'SUBSCRIBED' });
      expect((await gateway.items()).filter(({ pk }) => pk.startsWith('user#'))).toEqual([]);
      const customer = await buyer(offer);
      await customer.sendUnsigned();
      expect((await customer.access()).expires_at).toBe(iso(offer.expiresDate));
    });

    test('that overlaps the storing of its purchase is not missed', async () => {
      const sold = transaction();
      const customer = await buyer(sold);
      let notified = false;
      gateway.aws.iam.interceptor = async (call, proceed) => {
        if (!notified && call.caller === 'validate-apple' && JSON.stringify(call.input).includes('botsiDetails'))
          notified = await notify(refundOf(sold));
        return proceed();
      };
      await customer.sendSigned();
      expect([notified.status, (await customer.access()).active]).toEqual([200, false]);
    });

    test('reaches the user of a purchase that named only their profile', async () => {
      const sold = transaction();
      const customer = await buyer(sold);
      const { data } = (await gateway.request('POST', `${B}/profiles`, { body: botsiProfileFor(customer.user) })).body;
      await customer.sendSigned({ customerUserId: undefined, profileId: data.profileId });
      await customer.accessInEvents();
      await notify(refundOf(sold));
      expect(await customer.accessInEvents()).toEqual([true, false]);
    });

    test('does not bring back an erased user', async () => {
      const sold = transaction();
      const customer = await buyer(sold);
      const userKey = (await customer.sendSigned()).body.purchase.id.slice(4, 24);
      await gateway.catchUp();
      await gateway.operate('DELETE', `/v1/users/${customer.user}`);
      await gateway.advance(0);
      await notify(later(sold, { expiresDate: sold.expiresDate + 1000 }));
      expect(await customer.accessInEvents()).toEqual([true, false]);
      expect((await gateway.items()).filter((item) => JSON.stringify(item).includes(userKey))).toMatchObject([
        { sk: 'access' },
      ]);
    });

    const signed = (fields) => async () => ({
      signedPayload: await sign({ notificationType: 'TEST', signedDate: gateway.now(), ...fields }),
    });
    const about = (signOuter, signInner, details) => async () => ({
      signedPayload: await signOuter(await notificationAbout(signInner, transaction(), details)),
    });

    test.each([
      ['a test', 200, signed({ data: { ...APP, environment: 'Production' } })],
      [
        'from the sandbox, with no appAppleId',
        200,
        signed({ data: { bundleId: APP.bundleId, environment: 'Sandbox' } }),
      ],
      ['a summary', 200, signed({ summary: { ...APP, environment: 'Production' } })],
      ['of an unknown type and shape', 200, signed({ notificationType: 'NEW_THING' })],
      ['from another root', 400, about(forge, sign)],
      ['with a transaction from another root', 400, about(sign, forge)],
      [
        'with renewal info from another root',
        400,
        async () => about(sign, sign, { signedRenewalInfo: await forge({ signedDate: 1 }) })(),
      ],
      ['no JWS', 400, async () => ({ signedPayload: 'hello' })],
      ['of version 1', 400, async () => ({ notification_type: 'DID_RENEW' })],
      ['too large', 413, async () => ({ signedPayload: 'a'.repeat(70_000) })],
      ['for another bundle', 503, about(sign, sign, { bundleId: 'com.example.other' })],
      ['for another appAppleId', 503, about(sign, sign, { appAppleId: 7 })],
      ["with another app's transaction", 503, about(sign, (each) => sign({ ...each, bundleId: 'com.example.other' }))],
      ['really a transaction', 503, async () => ({ signedPayload: await sign(transaction()) })],
    ])('that is %s gets %i, and is forwarded only with a 200', async (_, status, bodyOf) => {
      expect((await post(await bodyOf())).status).toBe(status);
      await gateway.advance(0);
      expect([botsi.bodies.length, (await gateway.items()).filter(({ sk }) => sk === 'app-store')]).toEqual([
        Number(status === 200),
        [],
      ]);
    });

    test.each(['UpdateItem', 'Query', 'SendMessage'])(
      'gets 503 while %s fails, and its repeat does the rest',
      async (operation) => {
        const sold = transaction();
        const customer = await buyer(sold);
        await customer.sendSigned();
        const body = { signedPayload: await sign(await notificationAbout(sign, refundOf(sold))) };
        const heal = gateway.refuse((call) => call.caller === 'app-store-webhook' && call.operation === operation);
        expect((await post(body)).status).toBe(503);
        heal();
        expect((await post(body)).status).toBe(200);
        await gateway.advance(0);
        expect([(await customer.access()).active, botsi.bodies.length]).toEqual([false, 1]);
      },
    );
  });

  describe('forwarding', () => {
    const status = async () => (await gateway.operate('GET', '/v1/status')).body.data.webhook;
    const oddlyWritten = async () =>
      `{ "signedPayload" :\t"${await sign(await notificationAbout(sign, transaction()))}", "é": 1.0 }\n`;

    test('delivers the same bytes after a failure, and the status shows that meanwhile', async () => {
      const body = await oddlyWritten();
      botsi.answer = () => 503;
      expect((await post(body)).status).toBe(200);
      await gateway.advance(0);
      expect(await status()).toMatchObject({
        state: 'failing',
        waiting: 1,
        last_error: 'appStore.forwardUrl: the endpoint answered 503',
      });
      botsi.answer = undefined;
      await gateway.catchUp();
      expect([botsi.bodies, await status()]).toMatchObject([[body, body], { state: 'delivering', waiting: 0 }]);
    });

    test('ends when the receiver forwards it back', async () => {
      botsi.answer = async (body) => (await post(new Uint8Array(body))).status;
      await post(await oddlyWritten());
      await gateway.advance(10 * MINUTE);
      expect([1, 2]).toContain(botsi.bodies.length);
    });

    test('keeps a dead letter that can be sent again', async () => {
      const body = await oddlyWritten();
      const deliver = gateway.local.lambda('deliver-events');
      const deliverOnce = (message, attempt) => {
        const attributes = { ApproximateReceiveCount: String(attempt), SentTimestamp: String(gateway.now()) };
        return deliver.invoke({ Records: [{ messageId: '1', receiptHandle: '1', body: message, attributes }] });
      };
      const queued = [];
      gateway.aws.iam.interceptor = (call, proceed) => {
        if (call.operation === 'SendMessage') queued.push(call.input.MessageBody);
        return proceed();
      };
      botsi.answer = () => 500;
      await post(body);
      await gateway.advance(0);
      await deliverOnce(queued[0], MAX_ATTEMPTS);
      expect(await status()).toMatchObject({ dead_lettered: 1 });
      botsi.answer = undefined;
      await deliverOnce(queued[1], 1);
      expect(botsi.bodies).toEqual([body, body, body]);
    });
  });

  test("the local store's events and the clock send notifications", async () => {
    const token = newTransactionId();
    const atStore = (event, more) => gateway.control('POST', 'botsi/store', { token, event, ...more });
    const sold = await atStore('buy', { product_id: 'monthly', notify_gateway: 'app_store' });
    const customer = await buyer(transaction({}, token));
    await customer.sendUnsigned({ signedTransaction: sold.signed_transaction });
    await gateway.advance(100 * DAY);
    const [{ expires_at }] = gateway.botsi.storePurchases();
    expect([sold.notification_status, await customer.access()]).toMatchObject([200, { expires_at, signed: true }]);

    const reasons = [];
    for (const event of ['grace_period', 'account_hold', 'renew', 'refund']) {
      await atStore(event);
      reasons.push((await customer.access()).reason);
    }
    expect(reasons).toEqual(['grace_period', 'expired', 'unexpired', 'expired']);
  });
});

describe('with requireSigned, first-user ownership and transfers', () => {
  const gateway = useGateway({
    botsi: { products, sharing: 'transfer' },
    ownership: { app_store: 'first-user' },
    appStore: { ...APP, requireSigned: true },
  });
  const { transaction, notify, buyer } = appleOf(gateway);

  test('a guessed id gives nothing and takes nothing, and the payer then owns it', async () => {
    const sold = transaction();
    const [guesser, payer, late] = [await buyer(sold), await buyer(sold), await buyer(sold)];
    await notify(sold);
    expect([(await guesser.sendUnsigned()).status, (await payer.sendSigned()).status]).toEqual([200, 200]);
    expect((await late.sendSigned({ originalTransactionId: '5' })).status).toBe(409);
    await gateway.advance(2 * DAY);
    expect([await guesser.access(), await payer.access(), await late.access()]).toMatchObject([
      { reason: 'none' },
      { active: true },
      { reason: 'none' },
    ]);
  });

  test('a purchase that is transferred ends for its former user, whatever Apple says next', async () => {
    const sold = transaction();
    const [first, second] = [await buyer(sold), await buyer(sold)];
    await first.sendSigned();
    await second.sendSigned();
    const [{ id }] = await gateway.purchasesOf(second.user);
    await gateway.operate('POST', `/v1/purchases/${id}/transfer`);
    await gateway.until(id, 'validated');
    await notify(later(sold, { expiresDate: sold.expiresDate + 1000 }));
    expect([(await first.access()).active, (await second.access()).active]).toEqual([false, true]);
  });
});
