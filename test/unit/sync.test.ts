// What a sync publishes, and when the next one comes, through the pure rules.

import { describe, expect, test } from 'vitest';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { readAdaptyProfile } from '../../shared/providers/adapty/read-profile.ts';
import { readBotsiProfile } from '../../shared/providers/botsi/read-profile.ts';
import { applyBotsiAnswer } from '../../shared/rules/access/botsi/answer.ts';
import { EMPTY_BOTSI_STATE } from '../../shared/rules/access/botsi/state.ts';
import { contradictsLastEvent, syncStateOf } from '../../shared/rules/access/events.ts';
import { queryAt } from '../../shared/rules/access/query.ts';
import { failedRefresh } from '../../shared/rules/access/sources.ts';
import { syncStateAfter } from '../../shared/rules/access/sync-state.ts';

const DAY = 86_400_000;
const day = (count) => Date.UTC(2027, 0, 1) + count * DAY;
const iso = (count) => new Date(day(count)).toISOString();
const PRODUCTS = { monthly: { accessLevel: 'premium', days: 30 }, coins: { accessLevel: null } };
const settingsWith = (products = PRODUCTS) => settingsSchema.parse({ botsi: { products, recheckSeconds: null } });

function adapty(on, fields) {
  const access_levels = [{ access_level_id: 'premium', store: 'stripe', ...fields }];
  return { asOf: day(on), levels: readAdaptyProfile({ data: { profile_id: 'p', access_levels } }).levels };
}

function apple(on, productId, id, state = EMPTY_BOTSI_STATE, original = id) {
  const validation = {
    store: 'app_store',
    request: { body: '', tokens: [id, original] },
    submittedAt: day(on),
    isFirst: true,
  };
  const profile = readBotsiProfile({ data: { paid: true } }, { productId });
  return applyBotsiAnswer(state, { profile, validation, readAt: day(on), receivedAt: day(on) }, settingsWith());
}

function sync(at, snapshot, last = syncStateOf({}), { purchases = [], settings = settingsWith(), ...input } = {}) {
  return syncStateAfter(
    last,
    { snapshot, missed: {}, finishedAt: at, ...input },
    queryAt(at, settings),
    async () => purchases,
  );
}

/** The next sync of a user whose calls to Adapty have failed since day 0. */
async function retryAfterFailure(at, last, providerAnsweredAt) {
  const failing = { ...last, syncSchedule: { ...last.syncSchedule, waitingFor: 'adapty', failingSince: day(0) } };
  return nextSyncOf(await sync(at, {}, failing, { missed: { adapty: failedRefresh('down') }, providerAnsweredAt }));
}

const isYes = ({ lastEvent }) => lastEvent.levels.some(({ active }) => active);
const nextSyncOf = ({ syncSchedule }) => syncSchedule.nextSyncAt;
const subscribed = await sync(day(0), { adapty: adapty(0, { expires_at: iso(30) }) });

/** The days on which the user is synced, until the syncs end. */
async function syncDaysAfter(first, snapshotAt) {
  const days = [];
  for (
    let last = first;
    nextSyncOf(last) !== null && days.length < 1000;
    last = await sync(nextSyncOf(last), snapshotAt(nextSyncOf(last)), last)
  )
    days.push((nextSyncOf(last) - day(0)) / DAY);
  return days;
}
const longestGapIn = (days) => Math.max(...days.slice(1).map((each, index) => each - days[index]));

describe('after a loss', () => {
  test.each([
    ['a failed payment', { billing_issue_detected_at: iso(30), cancellation_reason: 'billing_error' }, 1, 130, 109],
    ['a pause', {}, 1, 130, 109],
    ['a refund', { cancellation_reason: 'refund' }, 30, 120, 4],
  ])('such as %s, the syncs come often enough, and then end', async (_, fields, gap, lastDay, count) => {
    const snapshotAt = (at) => ({ adapty: { ...adapty(0, { expires_at: iso(29), ...fields }), asOf: at } });
    const days = await syncDaysAfter(await sync(day(30), snapshotAt(day(30)), subscribed), snapshotAt);
    expect([longestGapIn([30, ...days]) < gap, days.at(-1), days.length <= count]).toEqual([true, lastDay, true]);
  });

  test.each([undefined, iso(3000)])(
    'of a level that is set to renew and expires %s, the syncs end too',
    async (expiresAt) => {
      const { levels } = readBotsiProfile({
        data: { accessLevels: { premium: { isActive: false, willRenew: true, expiresAt } } },
      });
      const snapshotAt = (asOf) => ({ botsi: { ...EMPTY_BOTSI_STATE, levelList: { asOf, levels } } });
      expect((await syncDaysAfter(await sync(day(30), snapshotAt(day(30)), subscribed), snapshotAt)).at(-1)).toBe(130);
    },
  );

  test('a user whose calls always fail is given up on, unlike one who has access', async () => {
    const afterMonths = (last) => retryAfterFailure(day(101), last);
    expect([await afterMonths(syncStateOf({})), await afterMonths(subscribed)]).toEqual([null, expect.any(Number)]);
  });

  test('of temporary access, there is nothing to sync for', async () => {
    const snapshot = { temporary: { revision: 1, grants: [{ levelId: 'premium', expiresAt: day(1) }] } };
    expect(await syncDaysAfter(await sync(day(0), snapshot), () => snapshot)).toEqual([1]);
  });

  test('that came before the gateway knew the user, the syncs go by its date', async () => {
    const lapsed = (on) => ({ adapty: adapty(0, { expires_at: iso(on), renewal_cancelled_at: iso(on) }) });
    expect([nextSyncOf(await sync(day(0), lapsed(-80))), nextSyncOf(await sync(day(0), lapsed(-91)))]).toEqual([
      day(10),
      null,
    ]);
  });
});

describe('an unknown reason', () => {
  const refunded = adapty(5, { expires_at: iso(5), cancellation_reason: 'refund' });
  const pending = (store, productId) => ({
    ...{ id: 'pur_1', store, status: 'dead_lettered', firstRefusedAt: null, openedAt: day(1), attempts: [] },
    request: { body: JSON.stringify({ productId }) },
  });

  test.each([
    ['a Paddle token', pending('paddle'), true],
    ['a product that gives the level', pending('app_store', 'monthly'), true],
    ['a product that may', pending('app_store', 'unmapped'), true],
    ['a consumable', pending('app_store', 'coins'), false],
  ])(
    'about an undecided purchase of %s holds back a loss only if it could give the level',
    async (_, purchase, isHeldBack) => {
      expect(isYes(await sync(day(5), { adapty: refunded }, subscribed, { purchases: [purchase] }))).toBe(isHeldBack);
    },
  );

  test("about an unmapped product holds back the loss of its own subscription's level, until that reason ends", async () => {
    const monthly = apple(0, 'monthly', '1');
    const upgraded = { botsi: apple(29, 'yearly', '2', monthly, '1') };
    const published = await sync(day(0), { botsi: monthly });
    expect([isYes(await sync(day(40), upgraded, published)), isYes(await sync(day(59), upgraded, published))]).toEqual([
      true,
      false,
    ]);
  });

  test('about an unmapped product keeps the syncs going, so that mapping it publishes an event about the buyer', async () => {
    const snapshot = { botsi: apple(0, 'yearly', '1') };
    const first = await sync(day(0), snapshot);
    const days = await syncDaysAfter(first, () => snapshot);
    expect([longestGapIn(days), days.at(-1)]).toEqual([expect.closeTo(1), 30]);
    const settings = settingsWith({ yearly: { accessLevel: 'premium', days: 365 } });
    expect(isYes(await sync(day(20), snapshot, first, { settings }))).toBe(true);
  });
});

test('a user whose calls keep failing waits 15 minutes at most, or six hours once others are known to get through', async () => {
  const waitsAfter = (answeredAt) =>
    Array.fromAsync(
      [0, 0.01, 10],
      async (days) => ((await retryAfterFailure(day(days), subscribed, answeredAt)) - day(days)) / 60_000,
    );
  expect([await waitsAfter(day(-1)), await waitsAfter(day(0.001))]).toEqual([
    [1, 7.2, 15],
    [1, 7.2, 360],
  ]);
});

test.each([
  ['agrees', { active: true }, {}, {}, false],
  ['says no', { active: false }, {}, {}, true],
  ['says no, with a sync on its way', { active: false }, { dirtyFlag: 'm' }, {}, false],
  [
    'says a stale no, which the last sync held back',
    { active: false, stale: true },
    {},
    { hasUnknownLevel: true },
    false,
  ],
  ['settles what the last sync could not', { active: false }, {}, { hasUnknownLevel: true }, true],
  ['lists no level', { levels: [] }, {}, {}, true],
])(
  'a check that %s enqueues a sync only if that could tell subscribers something',
  (_, answer, fields, published, expected) => {
    const snapshot = { ...fields, ...subscribed, syncSchedule: { ...subscribed.syncSchedule, ...published } };
    expect(contradictsLastEvent(snapshot, { access_level_id: 'premium', ...answer }, day(1))).toBe(expected);
  },
);
