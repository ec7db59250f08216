import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { readAdaptyProfile } from '../../shared/providers/adapty/read-profile.ts';
import { readBotsiProfile } from '../../shared/providers/botsi/read-profile.ts';
import { applyBotsiAnswer } from '../../shared/rules/access/botsi/answer.ts';
import { EMPTY_BOTSI_STATE } from '../../shared/rules/access/botsi/state.ts';
import { decideAccess } from '../../shared/rules/access/decide-access.ts';
import { snapshotAnswer } from '../../shared/rules/access/snapshot-answer.ts';
import { evaluateSources, failedRefresh } from '../../shared/rules/access/sources.ts';

const NOW = Date.UTC(2027, 0, 15);
const hours = (count) => NOW + count * 3_600_000;
const at = (count) => new Date(hours(count)).toISOString();

const entry = (fields) => ({ access_level_id: 'premium', store: 'paddle', renewal_cancelled_at: null, ...fields });
const adapty = (entries, ageHours = 0, rest = {}) => ({
  asOf: hours(-ageHours),
  levels: readAdaptyProfile({ data: { profile_id: 'p', access_levels: entries?.map(entry), ...rest } }).levels,
});
function botsi(data) {
  const validation = {
    store: 'play_store',
    request: { body: '', tokens: ['t'] },
    submittedAt: hours(-240),
    isFirst: true,
  };
  const profile = readBotsiProfile({ data }, { productId: 'monthly' });
  const answer = { profile, validation, readAt: hours(-240), receivedAt: hours(-240) };
  return applyBotsiAnswer(EMPTY_BOTSI_STATE, answer, settingsSchema.parse({}));
}

const query = (access, levelId) => ({
  levelId,
  now: NOW,
  noCache: false,
  settings: settingsSchema.parse({ access, botsi: { recheckSeconds: null } }),
});
const decide = (snapshot, { failure, purchases = [], policy, list } = {}) =>
  decideAccess(
    query(policy, list ? undefined : 'premium'),
    evaluateSources(snapshot, query(policy), { adapty: failure && failedRefresh(failure) }),
    async () => purchases,
  );

async function verdict(snapshot, options) {
  const { outcome, data } = await decide(snapshot, options);
  return outcome === 'unknown' ? outcome : `${data.active ? 'yes' : 'no'} ${data.reason}${data.stale ? ' stale' : ''}`;
}

describe('when Adapty has just answered', () => {
  const [expired, lifetime] = [{ expires_at: at(-1) }, { expires_at: null }];

  test.each([
    ['no levels', [], 'no none'],
    ['no array at all', undefined, 'no none'],
    ['another level', [{ access_level_id: 'pro', expires_at: null }], 'no none'],
    ['a future expiry', [{ expires_at: at(1) }], 'yes unexpired'],
    ['an expiry this instant', [{ expires_at: at(0), renewal_cancelled_at: at(-1) }], 'no expired'],
    ['a renewal that it may not have heard of', [{ expires_at: at(-0.24) }], 'yes assumed_renewal'],
    ['a renewal that is 15 minutes late', [{ expires_at: at(-0.25) }], 'no expired'],
    ['a failed payment', [{ expires_at: at(0), billing_issue_detected_at: at(0) }], 'no expired'],
    ['a revoke', [{ expires_at: at(0), cancellation_reason: 'adapty_revoked' }], 'no expired'],
    ['a null expiry', [lifetime], 'yes lifetime'],
    ['an absent expiry', [{}], 'unknown'],
    ['an unreadable expiry', [{ expires_at: 'soon' }], 'unknown'],
    ['expired, then lifetime', [expired, lifetime], 'yes lifetime'],
    ['lifetime, then expired', [lifetime, expired], 'yes lifetime'],
    ['grace with a past expiry', [{ ...expired, is_in_grace_period: true }], 'yes grace_period'],
    ['a future start', [{ ...lifetime, starts_at: at(1) }], 'no not_started'],
    ['a start that its clock puts 3 s ahead', [{ expires_at: at(720), starts_at: at(3 / 3600) }], 'yes unexpired'],
    ['a start in 61 s', [{ expires_at: at(720), starts_at: at(61 / 3600) }], 'no not_started'],
    ['a future start, in grace', [{ ...expired, starts_at: at(1), is_in_grace_period: true }], 'no not_started'],
    ['cancelled but paid up', [{ expires_at: at(1), renewal_cancelled_at: at(-1) }], 'yes unexpired'],
    [
      'new fields and values',
      [{ ...lifetime, store: 'steam', commitment: {}, is_in_grace_period: 'no' }],
      'yes lifetime',
    ],
    ['an offset with no colon', [{ expires_at: '2027-01-15T00:00:00.181000+0000' }], 'yes unexpired'],
    ['microseconds', [{ expires_at: '2027-01-15T00:00:00.461425+00:00' }], 'yes unexpired'],
    ['another zone', [{ expires_at: '2027-01-15T01:00:00+02:00' }], 'no expired'],
  ])('%s', async (_, entries, expected) => {
    expect(await verdict({ adapty: adapty(entries) })).toBe(expected);
  });

  test('the wait for a renewal is no longer than renewalGraceSeconds', async () => {
    const snapshot = { adapty: adapty([{ expires_at: at(-0.1) }]) };
    expect(await verdict(snapshot, { policy: { renewalGraceSeconds: 300 } })).toBe('no expired');
  });

  const bought = (environment, fields) => ({ store_product_id: 'monthly', expires_at: at(9), environment, ...fields });
  test.each([
    ['another transaction of the same product', [bought('Sandbox', { store_transaction_id: '2' })], 'no sandbox'],
    ['a lapsed paid one too', [bought('Production', expired), bought('Sandbox')], 'no sandbox'],
    ['a shorter paid one too', [bought('Production', { expires_at: at(1) }), bought('Sandbox')], 'yes unexpired'],
    [
      'a refunded one too',
      [bought('Production', { expires_at: at(1), cancellation_reason: 'refund' }), bought('Sandbox')],
      'no sandbox',
    ],
    [
      'a paid one of another product too',
      [bought('Production', { expires_at: at(1), store_product_id: 'weekly' }), bought('Sandbox')],
      'yes unexpired',
    ],
  ])('with countSandbox off, a sandbox subscription and %s', async (_, subscriptions, expected) => {
    const snapshot = { adapty: adapty([bought(undefined, { store_transaction_id: '1' })], 0, { subscriptions }) };
    expect(await verdict(snapshot, { policy: { countSandbox: false } })).toBe(expected);
  });

  test('a sandbox subscription that has expired does not hide a paid one', async () => {
    const subscriptions = [bought('Production', { store_transaction_id: '2' }), bought('Sandbox', expired)];
    const entry = bought('Sandbox', { ...expired, store_transaction_id: '1' });
    expect(await verdict({ adapty: adapty([entry], 0, { subscriptions }) })).toBe('yes unexpired');
  });

  test('a sandbox purchase shows its environment and obeys countSandbox', async () => {
    const subscriptions = [null, { store_transaction_id: 7, environment: 'Sandbox' }];
    const snapshot = {
      adapty: adapty([{ ...lifetime, store_transaction_id: '7' }], 0, { subscriptions, non_subscriptions: null }),
    };

    expect((await decide(snapshot)).data).toMatchObject({ active: true, environment: 'Sandbox' });
    expect(await verdict(snapshot, { policy: { countSandbox: false } })).toBe('no sandbox');
  });
});

describe('while Adapty fails', () => {
  test.each([
    ['paid up', [{ expires_at: at(1) }], 48, 'yes unexpired stale'],
    ['renewing, and ran out meanwhile', [{ expires_at: at(-23) }], 48, 'yes assumed_renewal stale'],
    ['renewing, and ran out past the grace', [{ expires_at: at(-24) }], 48, 'unknown'],
    [
      'cancelled, and ran out meanwhile',
      [{ expires_at: at(-1), renewal_cancelled_at: at(-99) }],
      48,
      'no expired stale',
    ],
    [
      'refunded, and ran out meanwhile',
      [{ expires_at: at(-1), cancellation_reason: 'refund' }],
      48,
      'no expired stale',
    ],
    ['a grant that ran out meanwhile', [{ expires_at: at(-1), store: 'adapty' }], 48, 'no expired stale'],
    ['already expired in the snapshot', [{ expires_at: at(-3) }], 2, 'no expired stale'],
    ['read while a renewal could still show', [{ expires_at: at(-2.1) }], 2, 'yes assumed_renewal stale'],
    ['a recent grace period', [{ expires_at: at(-50), is_in_grace_period: true }], 23, 'yes grace_period stale'],
    ['an old grace period', [{ expires_at: at(-50), is_in_grace_period: true }], 24, 'unknown'],
    ['nothing in the snapshot', [], 2, 'no none stale'],
    ['a snapshot that is too old', [{ expires_at: null }], 30 * 24, 'unknown'],
  ])('%s', async (_, entries, ageHours, expected) => {
    expect(await verdict({ adapty: adapty(entries, ageHours) }, { failure: 'down' })).toBe(expected);
  });

  test('with no snapshot, access is unknown and the cause is given', async () => {
    expect(await decide({}, { failure: 'the provider answered 500' })).toMatchObject({
      outcome: 'unknown',
      cause: expect.stringContaining('500'),
    });
  });
});

describe("a user's purchases", () => {
  const purchase = (status, ageHours, kind) => ({
    id: 'pur_1',
    store: 'stripe',
    status,
    openedAt: hours(-ageHours),
    updatedAt: hours(-ageHours),
    attempts: [],
    lastError: kind && { kind },
    firstRefusedAt: kind === 'refused' ? hours(-ageHours) : null,
  });

  test.each([
    ['pending', purchase('pending', 9, 'unavailable'), undefined, 'unknown'],
    ['pending and untried', purchase('pending', 9), undefined, 'unknown'],
    ['dead-lettered', purchase('dead_lettered', 9, 'configuration'), undefined, 'unknown'],
    ['pending but refused', purchase('pending', 9, 'refused'), undefined, 'no none'],
    ['reopened after a refusal', { ...purchase('pending', 9, 'refused'), firstRefusedAt: null }, undefined, 'unknown'],
    ['dismissed', purchase('rejected', 9, 'unavailable'), undefined, 'no none'],
    ['validated during the check', purchase('validated', -0.001), undefined, 'unknown'],
    ['validated before a stale snapshot', purchase('validated', 9), 'down', 'no none stale'],
    ['validated since a stale snapshot', purchase('validated', 1), 'down', 'unknown'],
    [
      'sent before a stale snapshot, and validated by a retry since',
      { ...purchase('validated', 9), attempts: [{ at: at(-9) }, { at: at(-1) }] },
      'down',
      'unknown',
    ],
  ])('%s', async (_, record, failure, expected) => {
    expect(await verdict({ adapty: adapty([], 2) }, { failure, purchases: [record] })).toBe(expected);
  });

  test('never make a yes unknown; a list leaves the unknown levels out and says that it is stale', async () => {
    const snapshot = { adapty: adapty([{ expires_at: null }, { access_level_id: 'pro', expires_at: at(-1) }]) };
    const purchases = [purchase('pending', 1)];

    expect(await verdict(snapshot, { purchases })).toBe('yes lifetime');
    expect((await decide(snapshot, { list: true })).data).toMatchObject({
      levels: [{ active: true }, { active: false }],
      stale: false,
    });
    expect((await decide(snapshot, { list: true, purchases })).data).toMatchObject({
      levels: [{ active: true }],
      stale: true,
    });
  });
});

describe('Botsi', () => {
  const level = (fields) => ({ accessLevels: { premium: { isActive: true, ...fields } } });

  test.each([
    ['paid up', level({ expiresAt: at(1) }), 'yes unexpired'],
    ['lifetime', level({ isLifetime: true, expiresAt: null }), 'yes lifetime'],
    ['active with no expiry', level({ expiresAt: null }), 'yes lifetime'],
    ['active with an unreadable expiry', level({ expiresAt: 'soon' }), 'unknown'],
    ['renewing, past staleSeconds', level({ expiresAt: at(-720), willRenew: true }), 'no expired stale'],
    ['inactive', level({ isActive: false, isLifetime: true }), 'no expired'],
    ['refunded', level({ isRefund: true, expiresAt: at(1), isInGracePeriod: true }), 'no expired'],
    ['ran out', level({ expiresAt: at(-1), willRenew: false }), 'no expired'],
    ['renewing, within the grace', level({ expiresAt: at(-1), willRenew: true }), 'yes assumed_renewal'],
    ['renewing, past the grace', level({ expiresAt: at(-25), willRenew: true }), 'unknown'],
    ['a grace period that nothing will end', level({ expiresAt: at(-241), isInGracePeriod: true }), 'unknown'],
    ['a bare paid: true', { paid: true }, 'unknown'],
    ['a bare paid: false', { paid: false }, 'no none'],
    ['neither form', {}, 'unknown'],
  ])('%s', async (_, data, expected) => {
    expect(await verdict({ adapty: adapty([]), botsi: botsi(data) })).toBe(expected);
  });

  test('its yes needs no Adapty, and its no does', async () => {
    expect(await verdict({ botsi: botsi(level({ isLifetime: true })) }, { failure: 'down' })).toBe('yes lifetime');
    expect(await verdict({ botsi: botsi(level({ isActive: false })) }, { failure: 'down' })).toBe('unknown');
  });
});

test.each([
  ['a fresh yes', { adapty: adapty([{ expires_at: at(1) }], 0.08) }, true],
  ['a yes older than freshSeconds', { adapty: adapty([{ expires_at: at(1) }], 0.09) }, false],
  ['a yes past its expiry', { adapty: adapty([{ expires_at: at(-0.01) }], 0.02) }, false],
  [
    'a grace period past its expiry',
    { adapty: adapty([{ expires_at: at(-0.01), is_in_grace_period: true }], 0.02) },
    false,
  ],
  ['a yes that a webhook made due', { adapty: adapty([{ expires_at: null }], 0.02), outdatedAt: hours(-0.01) }, false],
  ['a fresh no', { adapty: adapty([]) }, false],
])('whether the snapshot alone can answer with %s', (_, snapshot, answers) => {
  expect(snapshotAnswer(query({}, 'premium'), snapshot) !== undefined).toBe(answers);
});

test('max-age does not answer from a snapshot that is older than the latest purchase, which may be an upgrade', () => {
  const snapshot = { adapty: adapty([{ expires_at: at(1) }], 0.5) };
  const answerAfter = (lastSubmittedAt) =>
    snapshotAnswer({ ...query({}, undefined), maxAgeSeconds: 3600 }, { ...snapshot, lastSubmittedAt });
  expect([answerAfter(hours(-0.6))?.levels.length, answerAfter(hours(-0.4))]).toEqual([1, undefined]);
});

test('the answer never depends on the order of the entries', async () => {
  const date = fc.constantFrom(at(-50), at(-2), at(2), null, undefined);
  const anyEntry = fc.record({
    access_level_id: fc.constantFrom('premium', 'pro'),
    store: fc.constantFrom('paddle', 'adapty', undefined),
    environment: fc.constantFrom('Production', 'Sandbox', undefined),
    starts_at: date,
    expires_at: date,
    renewal_cancelled_at: date,
    is_in_grace_period: fc.boolean(),
  });
  const shuffled = fc
    .array(anyEntry, { maxLength: 6 })
    .chain((all) => fc.tuple(fc.constant(all), fc.shuffledSubarray(all, { minLength: all.length })));
  const options = fc.record({
    failure: fc.constantFrom('down', undefined),
    list: fc.boolean(),
    policy: fc.record({ countSandbox: fc.boolean() }),
  });

  const property = fc.asyncProperty(shuffled, options, async ([one, other], each) => {
    expect(await decide({ adapty: adapty(other, 99) }, each)).toEqual(await decide({ adapty: adapty(one, 99) }, each));
  });
  await fc.assert(property, { numRuns: 3000 });
});

describe('when both dates pass in an outage, a subscription that a grant hides', () => {
  const grant = { store: 'adapty', store_product_id: 'promo', expires_at: at(-1) };
  const subscription = {
    store: 'stripe',
    store_product_id: 'monthly',
    store_original_transaction_id: 'sub_1',
    expires_at: at(-2),
  };

  test.each([
    ['is taken to have renewed', [grant], {}, 'yes assumed_renewal stale'],
    [
      'counts behind a cancelled purchase too',
      [{ expires_at: at(-1), renewal_cancelled_at: at(-9) }],
      {},
      'yes assumed_renewal stale',
    ],
    ['does not count if it is cancelled', [grant], { renewal_cancelled_at: at(-9) }, 'no expired stale'],
    ['does not count if it had lapsed already', [grant], { expires_at: at(-9) }, 'no expired stale'],
    ['does not count after a revoke', [{ ...grant, cancellation_reason: 'adapty_revoked' }], {}, 'no expired stale'],
    [
      'does not count if it gives another level',
      [grant, { ...subscription, access_level_id: 'pro' }],
      {},
      'no expired stale',
    ],
  ])('%s', async (_, entries, fields, expected) => {
    const snapshot = { adapty: adapty(entries, 3, { subscriptions: [{ ...subscription, ...fields }] }) };
    expect(await verdict(snapshot, { failure: 'down' })).toBe(expected);
  });
});
