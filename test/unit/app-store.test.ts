// What Apple's signed data gives, beside each form of Botsi's answers, through the pure rules.

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { tokenKeyOf } from '../../shared/contract/purchase-id.ts';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { readSubmission } from '../../shared/contract/submission.ts';
import { readNotification, readTransaction } from '../../shared/providers/app-store/read-signed.ts';
import { readBotsiProfile } from '../../shared/providers/botsi/read-profile.ts';
import { mergeAppleData, NO_APPLE_DATA } from '../../shared/rules/access/app-store/data.ts';
import { applyAppleData } from '../../shared/rules/access/app-store/proof.ts';
import { applyBotsiAnswer } from '../../shared/rules/access/botsi/answer.ts';
import { inherit } from '../../shared/rules/access/botsi/inherit.ts';
import { planRecheck } from '../../shared/rules/access/botsi/recheck.ts';
import { changePurchase, EMPTY_BOTSI_STATE } from '../../shared/rules/access/botsi/state.ts';
import { decideAccess } from '../../shared/rules/access/decide-access.ts';
import { queryAt } from '../../shared/rules/access/query.ts';
import { evaluateSources, failedRefresh } from '../../shared/rules/access/sources.ts';
import { APP, asJson, notificationAbout, transactionAt } from '../support/apple.ts';
import { validationFor } from '../support/requests.ts';

const [ZERO, DAY] = [Date.UTC(2027, 0, 1), 86_400_000];
const day = (count) => ZERO + Math.round(count * DAY);
const products = {
  monthly: { accessLevel: 'premium', days: 30 },
  pro: { accessLevel: 'pro', days: 30 },
  forever: { accessLevel: 'premium', lifetime: true },
  coins: { accessLevel: null },
};
const reader = { verify: asJson.verify, app: APP, now: 0 };
const [PAID, UNPAID] = [{ paid: true }, { paid: false }];
const listing = (until, rest = {}) => ({
  accessLevels: {
    premium: {
      isActive: true,
      willRenew: true,
      sourceProductId: 'monthly',
      expiresAt: new Date(day(until)).toISOString(),
      ...rest,
    },
  },
});
const REFUNDED = { isActive: false, isRefund: true };
const sale = (id, terms) => transactionAt(ZERO, id, { originalTransactionId: '100', ...terms });

class Customer {
  state = EMPTY_BOTSI_STATE;
  data = NO_APPLE_DATA;

  constructor(requireSigned = false) {
    this.settings = settingsSchema.parse({ appStore: { ...APP, requireSigned }, botsi: { products } });
  }

  #answer(on, id, productId, data, more) {
    const request = { body: JSON.stringify({ productId }), tokens: [id, '100'] };
    const validation = { store: 'app_store', request, isFirst: true, appleData: this.data, ...more };
    const answer = {
      profile: readBotsiProfile({ data }, { productId }),
      readAt: day(on),
      receivedAt: day(on),
      validation,
    };
    this.state = applyBotsiAnswer(this.state, answer, this.settings);
    return this;
  }

  sendSigned(on, id, terms, data = PAID) {
    const signed = readTransaction(asJson.sign(sale(id, { signed: on, ...terms })), reader).value.transaction;
    this.data = mergeAppleData(this.data, { transactions: [signed] });
    return this.#answer(on, id, 'forever', data, { submittedAt: day(on), signed });
  }

  send(on, id, data = PAID, productId = 'monthly') {
    return this.#answer(on, id, productId, data, { submittedAt: day(on) });
  }

  /** Another original transaction, of which Apple has said nothing. */
  buyAnother(on, id, data) {
    const request = { body: '{}', tokens: [id, id] };
    return this.#answer(on, id, 'monthly', data, { submittedAt: day(on), request, appleData: NO_APPLE_DATA });
  }

  recheck(on, data) {
    const [{ request, productId }] = this.state.purchases;
    return this.#answer(on, request.tokens[0], productId, data, {});
  }

  async hear(on, id, terms, more) {
    const notification = await notificationAbout(asJson.sign, sale(id, { signed: on, ...terms }), more);
    this.data = mergeAppleData(this.data, readNotification(asJson.sign(notification), reader).value.about.data);
    this.state = applyAppleData(this.state, tokenKeyOf('app_store', '100'), this.data);
    return this;
  }

  /** The reason, and the day of the expiry. */
  async on(when, { levelId = 'premium', failure } = {}) {
    const query = { ...queryAt(day(when), this.settings), levelId };
    const { data } = await decideAccess(
      query,
      evaluateSources({ botsi: this.state }, query, { botsi: failure && failedRefresh(failure) }),
      async () => [],
    );
    if (!data) return 'unknown';
    const expiry = data.expires_at && (Date.parse(data.expires_at) - ZERO) / DAY;
    return [data.reason, expiry, data.stale && 'stale'].filter(Boolean).join(' ');
  }

  isRechecked(on) {
    return planRecheck(this.state, queryAt(day(on), this.settings)).step === 'call';
  }
}

test('any order of notifications, and any repeat, gives the same data', () => {
  const time = fc.nat(2);
  const transaction = fc
    .record(
      {
        id: fc.constantFrom('9', '10', '11'),
        expiresAt: time,
        revokedAt: fc.option(time),
        signedAt: time,
        wasPaid: fc.boolean(),
        wasNotified: fc.boolean(),
        isUpgraded: fc.constant(true),
        isTrial: fc.boolean(),
      },
      { requiredKeys: ['id', 'expiresAt', 'revokedAt', 'signedAt', 'wasPaid', 'wasNotified'] },
    )
    .map((each) => ({ ...each, purchasedAt: Math.min(Number(each.id), 10) - 8 }));
  const appleData = fc.record(
    {
      transactions: fc.tuple(transaction),
      renewal: fc.record({ renews: fc.boolean(), signedAt: time }),
      status: fc.record({ value: fc.constantFrom('expired', 'other'), signedAt: time }),
    },
    { requiredKeys: ['transactions'] },
  );
  const merged = (all) => all.reduce((known, each) => mergeAppleData(known, each, 2), NO_APPLE_DATA);
  const orders = fc
    .array(appleData, { minLength: 1 })
    .chain((all) => fc.tuple(fc.constant(all), fc.shuffledSubarray([...all, ...all], { minLength: 2 * all.length })));
  fc.assert(
    fc.property(orders, ([all, again]) => void expect(merged(again)).toEqual(merged(all))),
    { numRuns: 1000 },
  );
});

describe.each([
  ['paid', () => PAID],
  ['a list of levels', listing],
])('when Botsi answers with %s', (_, answer) => {
  const subscriber = () => new Customer().sendSigned(0, '100', {}, answer(30));

  test("Apple's dates count, whether they are longer or shorter, and also through a long outage", async () => {
    const [long, short] = [180, 7].map((until) => new Customer().sendSigned(0, '100', { until }, answer(30)));
    expect([await long.on(100), await short.on(1)]).toEqual(['unexpired 180', 'unexpired 7']);
    expect(await long.on(100, { failure: 'down' })).toMatch(/^unexpired 180/);
  });

  test('a revocation ends it whatever Botsi says, until a later copy lifts that', async () => {
    const customer = await subscriber().hear(5, '100', { revoked: 5 });
    customer.sendSigned(6, '100', { signed: 0 }, answer(60)).sendSigned(6, '100', { signed: 5 }, answer(60));
    expect([await customer.on(7), customer.isRechecked(9)]).toEqual(['expired 5', false]);
    expect(await (await customer.hear(10, '100', {})).on(11)).toBe('unexpired 30');
  });

  test('the refund of an earlier period ends nothing', async () => {
    const customer = await subscriber().hear(30, '101', { from: 30, until: 60 });
    expect(await (await customer.hear(35, '100', { revoked: 35 })).on(36)).toBe('unexpired 60');
  });

  test('a renewal that is dated ahead leaves no gap', async () => {
    const customer = await subscriber().hear(29, '101', { from: 30.5, until: 60 });
    expect([await customer.on(29.5), await customer.on(30.2)]).toEqual(['unexpired 30', 'unexpired 60']);
  });

  test('a grace period lasts until its signed end', async () => {
    const renewal = { isInBillingRetryPeriod: true, gracePeriodExpiresDate: day(46) };
    const customer = await subscriber().hear(30, '100', {}, { status: 4, renewal });
    expect([await customer.on(45), await customer.on(46)]).toEqual(['grace_period 46', 'expired 46']);
  });

  test.each([
    ['was cancelled', 10, { renewal: { autoRenewStatus: 0 } }],
    ['has expired', 30, { status: 2 }],
    ['is in billing retry', 30, { status: 3 }],
  ])('a subscription that %s ends at its expiry', async (_how, on, appleData) => {
    const customer = await subscriber().hear(on, '100', {}, appleData);
    expect([await customer.on(29), await customer.recheck(30.1, answer(30)).on(30.2)]).toEqual([
      'unexpired 30',
      'expired 30',
    ]);
  });

  test('a cancellation after an early renewal still counts when the app sends that renewal later', async () => {
    const renewed = { from: 30, until: 60 };
    const customer = await subscriber().hear(29.6, '101', renewed);
    await customer.hear(29.8, '101', renewed, { renewal: { autoRenewStatus: 0 } });
    expect(await customer.sendSigned(31, '101', renewed, answer(60)).on(60.5)).toBe('expired 60');
  });

  test('a lapse that Apple confirmed says nothing about the next subscription', async () => {
    const customer = await subscriber().hear(30, '100', {}, { status: 2, renewal: { autoRenewStatus: 0 } });
    customer.sendSigned(40, '101', { from: 40, until: 47 }, answer(47));
    expect([await customer.on(41), await customer.on(47.5)]).toEqual(['unexpired 47', 'assumed_renewal 47']);
  });

  test("when Apple is silent, a renewal is assumed from Apple's expiry", async () => {
    const customer = await subscriber().hear(30, '101', { from: 30, until: 60 });
    expect([await customer.on(60.5), customer.isRechecked(60.5)]).toEqual(['assumed_renewal 60', true]);
  });

  test('a later transaction that is sent unsigned counts after a refund, and an earlier one does not', async () => {
    const customer = await subscriber().hear(31, '105', { from: 30, until: 60, revoked: 31 });
    expect(await customer.send(32, '103', answer(62)).on(33)).toBe('expired 31');
    expect(await customer.send(40, '106', answer(70)).on(41)).toBe('unexpired 70');
  });

  test.each([
    ['the original', '100', 'unexpired 180'],
    ['a transaction that Apple lists under it', '101', 'unexpired 180'],
    ['any other transaction', '77', 'unexpired 30'],
  ])('an unsigned submission of %s, before or after the notification, gets %s', async (_which, id, expected) => {
    const before = await new Customer().send(0, id, answer(30)).hear(0, '101', { until: 180 });
    const after = (await new Customer().hear(0, '101', { until: 180 })).send(0, id, answer(30));
    expect([await before.on(1), await after.on(1)]).toEqual([expected, expected]);
  });
});

describe("Botsi's own answer", () => {
  test('paid turning false ends it, except in a signed grace period, and a trial never turned', async () => {
    expect(await new Customer().sendSigned(0, '100', {}).recheck(5, UNPAID).on(6)).toBe('expired 5');
    expect(await new Customer().sendSigned(0, '100', { until: 7 }, UNPAID).recheck(5, UNPAID).on(6)).toBe(
      'unexpired 7',
    );
    const failing = await new Customer()
      .sendSigned(0, '100', {})
      .hear(30, '100', {}, { renewal: { gracePeriodExpiresDate: day(46) } });
    expect(await failing.recheck(31, UNPAID).on(32)).toBe('grace_period 46');
  });

  test('paid: false ends a transaction with a price, though this user never saw it paid', async () => {
    expect(await new Customer().sendSigned(5, '100', { signed: 0, price: 9990 }, UNPAID).on(6)).toBe('expired 5');
  });

  test('paid: false about an earlier transaction ends nothing', async () => {
    const customer = await new Customer()
      .sendSigned(0, '100', {})
      .hear(30, '101', { from: 30, until: 60, price: 9990 });
    expect(await customer.recheck(31, UNPAID).on(32)).toBe('unexpired 60');
  });

  test('a reported refund ends it until Apple signs again, unless it is about an earlier period', async () => {
    const customer = new Customer().sendSigned(0, '100', {}, listing(30)).recheck(5, listing(5, REFUNDED));
    expect(await customer.on(6)).toBe('expired 5');
    await customer.hear(7, '101', { from: 7, until: 37 });
    expect(await customer.recheck(8, listing(5, REFUNDED)).on(9)).toBe('unexpired 37');
  });

  test('paid: false about an earlier transaction ends a later one that only another user has sent', async () => {
    const customer = new Customer();
    customer.data = new Customer().sendSigned(30, '101', { from: 30, until: 395, price: 9990 }).data;
    expect(await customer.sendSigned(35, '100', { signed: 0 }, UNPAID).on(36)).toBe('expired 35');
  });

  test.each([
    [
      'another purchase takes its place',
      (customer) => customer.buyAnother(7, '900', listing(14, { willRenew: false })),
    ],
    ['the entry is dropped', (customer) => customer.recheck(7, { accessLevels: {} })],
  ])('a reported refund still counts when %s', async (_, goOn) => {
    const customer = new Customer()
      .sendSigned(0, '100', { until: 365 }, listing(365))
      .recheck(5, listing(365, REFUNDED));
    expect(await goOn(customer).on(20)).toMatch(/^expired/);
  });

  test('the reported refund of the product before an upgrade ends nothing', async () => {
    const customer = new Customer().sendSigned(0, '100', { until: 365 }, listing(365));
    await customer.hear(10, '101', { productId: 'pro', from: 10, until: 40 });
    expect(await customer.recheck(11, listing(365, REFUNDED)).on(12, { levelId: 'pro' })).toBe('unexpired 40');
  });

  test('a revoked purchase that is sent again hides neither another purchase nor a grant', async () => {
    const refunded = () => new Customer().sendSigned(0, '100', {}, listing(30)).hear(5, '100', { revoked: 5 });
    const payer = (await refunded())
      .buyAnother(6, '200', listing(36))
      .sendSigned(36, '100', { revoked: 5 }, listing(66));
    const granted = (await refunded()).sendSigned(
      6,
      '100',
      { revoked: 5 },
      { accessLevels: { premium: { isActive: true } } },
    );
    expect([await payer.on(37), await granted.on(7)]).toEqual(['unexpired 66', 'lifetime']);
  });

  test("the sender's own reported level does not prove a guessed id of another product", async () => {
    const customer = await new Customer()
      .buyAnother(0, '900', listing(30))
      .hear(0, '100', { productId: 'pro', until: 365 });
    expect(await customer.send(1, '100', listing(30)).on(2, { levelId: 'pro' })).toBe('none');
  });

  test('coins that are sent unsigned under its original do not undo paid: false', async () => {
    const customer = new Customer().sendSigned(0, '100', { productId: 'forever', until: null }).recheck(5, UNPAID);
    expect(await customer.send(6, '101', PAID, 'coins').on(7)).toBe('expired 5');
  });

  test('after a lapse, a later expiry counts and a bare paid: true does not', async () => {
    const lapsed = (data) => new Customer().sendSigned(0, '100', {}, data).hear(30, '100', {}, { status: 2 });
    expect(await (await lapsed(listing(30))).recheck(35, listing(65)).on(36)).toBe('unexpired 65');
    expect(await (await lapsed(PAID)).send(35, '100').on(36)).toBe('expired 30');
  });

  test('paid: false to an unsigned submission proves nothing about whose it is', async () => {
    expect(await (await new Customer().hear(0, '100', {})).send(0, '100', UNPAID).on(1)).toBe('none');
  });
});

describe('after an upgrade', () => {
  /** The renewal 101 was charged on day 29.6 for day 30, and the upgrade 102 followed on day 29.7. */
  async function upgraded(data, upgradeTerms) {
    const customer = await new Customer().sendSigned(0, '100', {}, data).hear(29.6, '101', { from: 30, until: 60 });
    return customer.hear(29.7, '102', { productId: 'pro', from: 29.7, until: 59.7, ...upgradeTerms });
  }
  const levelsOn = (customer, when) => Promise.all([customer.on(when), customer.on(when, { levelId: 'pro' })]);

  test('the renewal that was charged before it never begins, even if the upgrade is refunded', async () => {
    expect(await levelsOn(await upgraded(PAID), 31)).toEqual(['none', 'unexpired 59.7']);
    expect(await levelsOn(await upgraded(PAID, { revoked: 29.8 }), 31)).toEqual(['none', 'expired 29.8']);
  });

  test("Botsi's list does not keep the old product, until it shows a later period of it", async () => {
    const customer = await upgraded(listing(60));
    expect(await levelsOn(customer, 31)).toEqual(['expired 29.7', 'unexpired 59.7']);
    expect(await customer.recheck(60, listing(89.7)).on(61)).toBe('unexpired 89.7');
  });

  test('a restored copy of an earlier period does not replace a renewal that was dated before its end', async () => {
    const customer = await new Customer().sendSigned(0, '100', {}).hear(29.7, '101', { from: 29.7, until: 60 });
    expect(await customer.sendSigned(35, '150', {}).on(36)).toBe('unexpired 60');
  });

  test('a restored copy of the old transaction, with a higher id, replaces nothing', async () => {
    const customer = await new Customer().sendSigned(10, '101', { productId: 'pro', from: 10, until: 40 });
    customer.sendSigned(11, '105', { isUpgraded: true });
    expect(await levelsOn(customer, 12)).toEqual(['none', 'unexpired 40']);
  });

  test.each([
    ['paid', PAID, 'expired 30'],
    ['the old product', listing(365), 'expired 30'],
    ['the new product', listing(395, { sourceProductId: 'family' }), 'unexpired 395'],
  ])('the replaced transaction alone, for which Botsi shows %s, gives %j', async (_, data, expected) => {
    const customer = new Customer().sendSigned(30, '100', { until: 365, isUpgraded: true }, data);
    expect(await customer.on(31)).toBe(expected);
  });

  test('an earlier transaction does not return in place of one that was replaced', async () => {
    const customer = new Customer().sendSigned(0, '100', { until: 365 });
    await customer.hear(20, '101', { productId: 'pro', from: 10, until: 40, isUpgraded: true });
    expect(await levelsOn(customer, 21)).toEqual(['none', 'expired 20']);
  });
});

describe('a period with added seats', () => {
  test('stands however many additions are refunded, whatever Botsi makes of those refunds', async () => {
    const customer = new Customer().sendSigned(0, '100', { until: 365, price: 9990 });
    for (let count = 1; count <= 6; count++)
      await customer.hear(count, String(100 + count), { from: count, until: 365, revoked: count });
    expect(await customer.recheck(8, UNPAID).on(9)).toBe('unexpired 365');
  });

  test('is not what a restored copy is, so Botsi can still report the refund of that', async () => {
    const terms = { until: 365, price: 9990 };
    const customer = new Customer().sendSigned(0, '100', terms).sendSigned(5, '150', terms);
    await customer.hear(6, '100', { ...terms, revoked: 6 });
    expect(await customer.recheck(8, UNPAID).on(9)).toBe('expired 8');
  });

  test('stands if only the first transaction is refunded, and ends with the last', async () => {
    const customer = await new Customer().sendSigned(0, '100', { until: 365 }).hear(5, '101', { from: 5, until: 365 });
    expect(await (await customer.hear(7, '100', { until: 365, revoked: 7 })).on(8)).toBe('unexpired 365');
    expect(await (await customer.hear(9, '101', { from: 5, until: 365, revoked: 9 })).on(10)).toBe('expired 9');
  });
});

describe.each([
  ['paid: false', UNPAID],
  ['a refund in its list', listing(30, REFUNDED)],
])('when Botsi answers a transaction that Apple has just signed with %s', (_, refusal) => {
  const HOUR = 1 / 24;
  const buyer = (settings) => {
    const customer = new Customer();
    customer.settings = settingsSchema.parse({ appStore: APP, ...settings, botsi: { products, ...settings?.botsi } });
    return customer.sendSigned(0, '100', { price: 9990 }, refusal);
  };

  test('it is asked again after an hour, and only that answer counts', async () => {
    expect([buyer().isRechecked(0.9 * HOUR), buyer().isRechecked(HOUR)]).toEqual([false, true]);
    expect(await buyer().on(5, { failure: 'down' })).toMatch(/^unexpired 30/);
    expect(await buyer().recheck(HOUR, refusal).on(0.5)).toMatch(/^expired/);
    expect(
      await buyer()
        .recheck(HOUR, refusal === UNPAID ? PAID : listing(30))
        .on(0.5),
    ).toBe('unexpired 30');
  });

  test('the first answer counts if Botsi refuses the second call', async () => {
    const customer = buyer();
    customer.state = changePurchase(customer.state, tokenKeyOf('app_store', '100'), { refusedAt: day(HOUR) });
    expect(await customer.on(0.5)).toMatch(/^expired/);
  });

  test.each([{ botsi: { recheckSeconds: null } }, { access: { reconcile: false } }])(
    'with %j, the first answer counts when the hour ends',
    async (settings) => {
      expect([await buyer(settings).on(0.9 * HOUR), await buyer(settings).on(HOUR)]).toEqual([
        'unexpired 30',
        expect.stringMatching(/^expired/),
      ]);
    },
  );
});

test('the refund of a lifetime purchase ends a signed restore of it, but not a later purchase', async () => {
  const forever = { productId: 'forever', until: null };
  const customer = new Customer().sendSigned(0, '100', forever).sendSigned(5, '105', { ...forever, from: 5 });
  await customer.hear(6, '100', { ...forever, revoked: 6 });
  expect(await customer.on(7)).toBe('expired 6');
  expect(await customer.sendSigned(8, '106', { ...forever, from: 8 }).on(9)).toBe('lifetime');
});

describe('the product', () => {
  test.each([
    [{ productId: 'coins', until: null }, 'none'],
    [{ productId: 'forever', until: null }, 'lifetime'],
    [{ productId: 'monthly', until: null }, 'unexpired 30'],
    [{ productId: 'unmapped' }, 'unknown'],
    [{ productId: 'unmapped', revoked: 0 }, 'none'],
  ])("is Apple's, signed or notified, and %j gives %s", async (terms, expected) => {
    const notified = await new Customer().send(0, '100', PAID, 'forever').hear(0, '100', terms);
    expect([await new Customer().sendSigned(0, '100', terms).on(1), await notified.on(1)]).toEqual([
      expected,
      expected,
    ]);
  });

  test('changes at once with an upgrade', async () => {
    const customer = await new Customer()
      .sendSigned(0, '100', {})
      .hear(10, '101', { productId: 'pro', from: 10, until: 40 });
    expect([await customer.on(11), await customer.on(11, { levelId: 'pro' })]).toEqual(['none', 'unexpired 40']);
  });
});

describe('with requireSigned', () => {
  test('an unsigned submission gives only what Botsi reports', async () => {
    const sent = async (data) => (await new Customer(true).hear(0, '100', { until: 180 })).send(0, '100', data).on(1);
    expect([await sent(PAID), await sent(listing(30))]).toEqual(['none', 'unexpired 30']);
  });

  test('an unsigned submission neither adds to a signed one nor takes from it', async () => {
    const customer = new Customer(true).send(0, '999', PAID, 'forever').sendSigned(0, '100', {});
    expect(await customer.send(1, '998', PAID, 'forever').send(2, '100', UNPAID).on(3)).toBe('unexpired 30');
    expect(await customer.recheck(4, UNPAID).on(5)).toBe('expired 4');
  });

  test("nor does one under the user's Botsi profile", async () => {
    const customer = new Customer(true).sendSigned(0, '100', {});
    customer.state = inherit(
      customer.state,
      { ...new Customer(true).send(1, '100').state, savedAt: 1 },
      customer.settings,
    );
    expect(await customer.on(2)).toBe('unexpired 30');
  });
});

test('signedTransaction is dropped as the body is read, so also a gateway without appStore neither keeps nor sends it', () => {
  const { body } = validationFor('app_store', 'ada', '1001');
  expect(readSubmission.app_store({ ...body, signedTransaction: 'a.b.c' })).toEqual(readSubmission.app_store(body));
});
