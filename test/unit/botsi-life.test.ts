// Months of a Botsi customer's life, through the pure rules.

import { describe, expect, test } from 'vitest';
import { toBotsiAttributes } from '../../shared/aws/table/access/botsi-attributes.ts';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { readBotsiProfile } from '../../shared/providers/botsi/read-profile.ts';
import { applyBotsiAnswer, showsPurchase } from '../../shared/rules/access/botsi/answer.ts';
import { planRecheck } from '../../shared/rules/access/botsi/recheck.ts';
import { EMPTY_BOTSI_STATE } from '../../shared/rules/access/botsi/state.ts';
import { recordTransfer } from '../../shared/rules/access/botsi/transfer.ts';
import { decideAccess } from '../../shared/rules/access/decide-access.ts';
import { evaluateSources, failedRefresh } from '../../shared/rules/access/sources.ts';

const day = (count) => Date.UTC(2027, 0, 1) + Math.round(count * 86_400_000);
const products = {
  monthly: { accessLevel: 'premium', days: 30 },
  trial: { accessLevel: 'premium', days: 30, trialDays: 7 },
  forever: { accessLevel: 'premium', lifetime: true },
  coins: { accessLevel: null },
};
const [PAID, UNPAID] = [{ paid: true }, { paid: false }];
const apple = (id, productId = 'monthly') => ({ store: 'app_store', tokens: [id, '100'], productId });
const google = (token, productId = 'monthly', rest = {}) => ({
  store: 'play_store',
  tokens: [token],
  productId,
  ...rest,
});
const listing = (sourceProductId, endDay, rest = {}) => ({
  accessLevels: {
    premium: { isActive: true, sourceProductId, expiresAt: endDay && new Date(day(endDay)).toISOString(), ...rest },
  },
});

class Customer {
  state = EMPTY_BOTSI_STATE;

  constructor(access = {}) {
    this.settings = settingsSchema.parse({ access, botsi: { products } });
  }

  send(on, { store, tokens, ...body }, data, { isRecheck = false, isFirst = true, takesDays = 0 } = {}) {
    const validation = {
      store,
      request: { body: JSON.stringify(body), tokens },
      submittedAt: isRecheck ? undefined : day(on),
      isFirst,
    };
    const answer = {
      profile: readBotsiProfile({ data }, body),
      readAt: day(on),
      receivedAt: day(on + takesDays),
      validation,
    };
    this.state = applyBotsiAnswer(this.state, answer, this.settings);
    return this;
  }

  recheck(on, purchase, data) {
    return this.send(on, purchase, data, { isRecheck: true });
  }

  query(on) {
    return { levelId: 'premium', now: day(on), noCache: false, settings: this.settings };
  }

  async on(when, botsiFailure) {
    const { data, cause } = await decideAccess(
      this.query(when),
      evaluateSources({ botsi: this.state }, this.query(when), { botsi: botsiFailure && failedRefresh(botsiFailure) }),
      async () => [],
    );
    return data ? `${data.reason}${data.stale ? ' stale' : ''}` : `unknown: ${cause}`;
  }

  across(...days) {
    return Promise.all(days.map((when) => this.on(when)));
  }

  recheckToken(on) {
    return planRecheck(this.state, this.query(on)).purchase?.request.tokens[0];
  }
}

describe('answers that say only paid', () => {
  test('give a period, then assumed_renewal, then a "no" that is not marked current', async () => {
    const customer = new Customer().send(0, apple('100'), PAID);
    expect(await customer.across(29.9, 30.9, 31)).toEqual(['unexpired', 'assumed_renewal', 'expired stale']);
  });

  test('count an Apple transaction once and every Google submission, and never add up', async () => {
    const resent = new Customer().send(0, apple('100'), PAID).send(10, apple('100'), PAID);
    expect(await resent.on(30.5)).toBe('assumed_renewal');
    resent.send(20, apple('101'), PAID).send(25, apple('100'), PAID);
    expect(await resent.across(49.9, 50.1)).toEqual(['unexpired', 'assumed_renewal']);

    const renewed = new Customer().send(0, google('g'), PAID).send(10, google('g'), PAID);
    expect(await renewed.across(39.9, 40.1)).toEqual(['unexpired', 'assumed_renewal']);
  });

  test('rechecks keep assumed_renewal going for one more period at most', async () => {
    const customer = new Customer().send(0, apple('100'), PAID);
    expect(await customer.on(45, 'down')).toMatch(/^unknown/);
    expect(await customer.recheck(45, apple('100'), PAID).on(45)).toBe('assumed_renewal');
    customer.recheck(59.9, apple('100'), PAID);
    expect(await customer.across(59.9, 60)).toEqual(['assumed_renewal', 'expired stale']);
    expect(await customer.recheck(61, apple('100'), PAID).on(61)).toBe('expired stale');
  });

  test.each([
    ['the newest transaction', apple('102'), 'expired'],
    ['a newer one', apple('103'), 'expired'],
    ['the original', apple('100'), 'unexpired'],
    ['an older one that was never sent', apple('101'), 'unexpired'],
    ['another token', google('g'), 'unexpired'],
  ])('paid: false for %s', async (_, purchase, expected) => {
    const customer = new Customer().send(0, apple('100'), PAID).send(1, apple('102'), PAID);
    expect(await customer.send(2, purchase, UNPAID).on(3)).toBe(expected);
  });

  test('a paid: false that overlapped a paid: true ends nothing', async () => {
    const customer = new Customer().send(1, google('g'), PAID).send(0.9, google('g'), UNPAID, { takesDays: 0.2 });
    expect(await customer.on(2)).toBe('unexpired');
  });

  test('a refunded lifetime product ends, and a new purchase does not bring it back', async () => {
    const customer = new Customer().send(0, apple('100', 'forever'), PAID);
    expect(await customer.on(400)).toBe('lifetime');
    expect(await customer.recheck(400, apple('100', 'forever'), UNPAID).on(400)).toBe('expired');
    expect(await customer.send(401, apple('101'), PAID).on(402)).toBe('unexpired');
  });

  test('a trial is given once, and then converts or ends', async () => {
    const start = () => new Customer().send(0, apple('100', 'trial'), UNPAID).send(5, apple('100', 'trial'), UNPAID);
    expect(await start().across(6.9, 7.1)).toEqual(['unexpired', 'assumed_renewal']);
    expect(await start().recheck(7.1, apple('100', 'trial'), UNPAID).on(7.1)).toBe('expired');
    expect(await start().recheck(20, apple('100', 'trial'), PAID).on(20)).toBe('assumed_renewal');
    expect(await start().send(7, apple('101', 'trial'), PAID).on(36)).toBe('unexpired');
  });

  test("a second user's restore during a trial gives none, and the period after it counts in full", async () => {
    const customer = new Customer().send(1, apple('100', 'trial'), UNPAID, { isFirst: false });
    expect(await customer.on(1)).toBe('none');
    expect(await customer.recheck(36, apple('100', 'trial'), PAID).on(36)).toBe('assumed_renewal');
  });

  test('a trial with no trialDays gives nothing until a recheck says that it is paid', async () => {
    const customer = new Customer().send(0, apple('100'), UNPAID);
    expect(await customer.on(1)).toBe('none');
    expect(await customer.recheck(8, apple('100'), PAID).on(8)).toBe('assumed_renewal');
  });

  test.each(['yearly', 'constructor'])(
    'the unmapped product %s is named, and mapping it heals the buyer',
    async (id) => {
      const customer = new Customer().send(0, apple('100', id), PAID);
      expect(await customer.on(29.9)).toMatch(new RegExp(`^unknown: .*${id}.*botsi.products`));
      // An app sends its latest transaction at every start.
      expect(await customer.send(29, apple('100', id), PAID).on(30)).toBe('none stale');
      expect(customer.recheckToken(100)).toBeUndefined();
      customer.settings = settingsSchema.parse({
        botsi: { products: { [id]: { accessLevel: 'premium', days: 365 } } },
      });
      expect([await customer.on(100), customer.recheckToken(100)]).toEqual(['unexpired', '100']);
    },
  );
});

test.each([
  ['paid', PAID],
  ['levels', listing('forever', null, { isLifetime: true })],
])('what a transferred token gave ends at once, with answers that give %s', async (_, data) => {
  const customer = new Customer().send(0, google('g', 'forever'), data);
  customer.state = recordTransfer(customer.state, customer.state.purchases[0].tokenKey, day(10), customer.settings);
  expect(await customer.on(10)).toBe('expired');
  expect(customer.recheckToken(20)).toBeUndefined();
  expect(await customer.send(50, google('g', 'forever'), data).on(100)).toBe('lifetime');
});

test('a consumable is never rechecked, even beside a level that names no product', () => {
  const customer = new Customer().send(0, google('g', 'gems'), listing(null, null));
  expect(customer.recheckToken(5)).toBeUndefined();
  customer.send(1, google('sub', 'other', { subscriptionOfferDetails: {} }), listing('other', 30));
  expect(customer.send(2, google('c', 'coins'), listing('other', 30)).recheckToken(5)).toBe('sub');
});

test('an Apple and a Google subscription are each rechecked in their turn', () => {
  const customer = new Customer().send(0, google('g'), listing('monthly', 30)).send(0.5, apple('100'), PAID);
  expect([customer.recheckToken(0.9), customer.recheckToken(2)]).toEqual([undefined, 'g']);
  expect(customer.recheck(2, google('g'), listing('monthly', 30)).recheckToken(2.1)).toBe('100');
});

test('with countSandbox off, a sandbox purchase neither hides a paid one nor passes for it', async () => {
  const customer = new Customer({ countSandbox: false }).send(0, google('real'), listing('monthly', 30));
  customer.send(1, google('test', 'monthly', { environment: 'sandbox' }), listing('monthly', 90));
  expect(customer.recheckToken(3)).toBe('real');
  customer.recheck(3, google('real'), listing('monthly', 90));
  expect(await customer.across(29, 31)).toEqual(['unexpired', 'sandbox stale']);
});

test.each([{ enabled: false }, { recheckSeconds: null }])(
  'with botsi %j, stored levels answer with no recheck',
  async (botsi) => {
    const customer = new Customer().send(0, google('g'), listing('monthly', 30, { willRenew: true }));
    customer.settings = settingsSchema.parse({ botsi });
    expect(customer.recheckToken(31)).toBeUndefined();
    expect(await customer.across(29, 30.5, 59, 60)).toEqual([
      'unexpired',
      'assumed_renewal',
      expect.stringMatching(/^unknown.*send/),
      'expired stale',
    ]);
  },
);

test('thousands of consumables leave the subscription in place, and the item small', async () => {
  const customer = new Customer().send(0, google('sub'), PAID);
  for (let count = 0; count < 2000; count++) {
    const token = String(count).padEnd(200, 'x');
    customer.send(1 + count / 1000, google(token, count < 1500 ? 'coins' : `gems${count % 300}`, { token }), PAID);
  }
  expect([await customer.on(5), customer.recheckToken(5)]).toEqual(['unexpired', 'sub']);
  expect(JSON.stringify(toBotsiAttributes(customer.state)).length).toBeLessThan(250_000);
});

test('an answer that is stored late does not let a third overlapping answer drop a purchase', async () => {
  const customer = new Customer()
    .send(2, google('new'), listing('monthly', 30), { takesDays: 2 })
    .send(0, google('coin', 'coins'), { accessLevels: {} }, { takesDays: 1 })
    .send(3, google('coin', 'coins'), { accessLevels: {} }, { takesDays: 2 });
  expect(await customer.on(6)).toBe('unexpired');
});

test('after a refused recheck, a "no" is stale', async () => {
  const customer = new Customer().send(0, google('g'), listing('monthly', 30));
  const purchases = customer.state.purchases.map((each) => ({ ...each, refusedAt: day(29.5) }));
  customer.state = { ...customer.state, purchases, recheck: { startedAt: day(29.5) } };
  expect(await customer.across(29.9, 30.1)).toEqual(['unexpired', 'expired stale']);
});

test('a recheck that overlaps the transfer of its token does not keep the level', async () => {
  const lifetime = listing('forever', undefined, { isLifetime: true });
  const customer = new Customer().send(0, google('g', 'forever'), lifetime);
  customer.recheck(1.0001, google('g', 'forever'), lifetime);
  customer.state = recordTransfer(customer.state, customer.state.purchases[0].tokenKey, day(1), customer.settings);
  expect(await customer.on(1.001)).toBe('expired');
});

test('a transfer in one store leaves the level that the same product gives in the other', async () => {
  const fromApple = listing('monthly', 30, { store: 'app_store' });
  const customer = new Customer().send(0, apple('100'), fromApple).send(1, google('lent'), fromApple);
  customer.state = recordTransfer(customer.state, customer.state.purchases[0].tokenKey, day(2), customer.settings);
  expect(await customer.on(2)).toBe('unexpired');
});

test('a transferred purchase may have hidden another, about which Botsi is asked', async () => {
  const customer = new Customer().send(0, google('own'), listing('monthly', 30));
  customer.send(0.1, google('lent', 'forever'), listing('forever', undefined, { isLifetime: true }));
  customer.state = recordTransfer(customer.state, customer.state.purchases[0].tokenKey, day(0.2), customer.settings);
  expect([await customer.on(0.2), customer.recheckToken(0.2)]).toEqual(['expired stale', 'own']);
});

test.each([
  ['paid: true', PAID, true],
  ['paid: false', UNPAID, false],
  ['its level', listing('monthly', 30), true],
  ['no level', { accessLevels: {} }, false],
  ["another product's level", listing('forever', 30), false],
  ['a level that has ended', listing('monthly', 30, { isActive: false }), false],
  ["a level from Botsi's dashboard", listing(undefined, undefined), false],
])('an answer with %s gives the purchase to a second user: %j', (_, data, expected) => {
  expect(showsPurchase(readBotsiProfile({ data }, { productId: 'monthly' }), 'play_store', day(0))).toBe(expected);
});

test.each([
  ['purchase', 'unexpired'],
  ['restore', 'none'],
])('an unpaid %s of a product with a trial is %s', async (source, expected) => {
  expect(await new Customer().send(0, { ...apple('100', 'trial'), source }, UNPAID).on(1)).toBe(expected);
});

test("sending a Google token again does not prolong an unmapped product's unknown", async () => {
  const customer = new Customer();
  for (const on of [0, 10, 20]) customer.send(on, google('g', 'yearly'), PAID);
  expect(await customer.across(29, 30)).toEqual([expect.stringMatching(/^unknown/), 'none stale']);
});
