import { describe, expect, test } from 'vitest';
import { searchHint } from '../../client/search-words.ts';
import { trafficWarnings, withoutUnusedStores } from '../../client/traffic-words.ts';
import { explainUnknown } from '../../client/unknown-words.ts';
import { describeLoss, describeOutage } from '../../client/words.ts';
import { changedSinceSnapshot } from '../../shared/rules/access/source.ts';

test('an outage names each provider once', () => {
  expect(describeOutage(['paddle', 'stripe', 'app_store'])).toBe(
    "Adapty is failing Paddle's and Stripe's purchases, and Botsi is failing the App Store's purchases",
  );
});

test.each([
  ['GPA.3312-4455-6677-88990..3', 'Google Play order id'],
  ['MT4X2ZK9QW', 'Apple receipt'],
  ['in_1Qx7Lm2e9Kd4Ab5Cd6', "Stripe's dashboard"],
  ['ctm_01hv6y1jedq4p1n0yqn5ba3ky4', "Paddle's dashboard"],
  ['ada@example.com', 'email address'],
  ['ada_1815', 'no hint'],
])('a search for %s gets a hint with "%s"', (text, words) => {
  expect(searchHint(text) ?? 'no hint').toContain(words);
});

test.each([
  [changedSinceSnapshot('the provider answered 500').cause, 'changed recently'],
  ['the provider keeps failing; there is no recent snapshot of this user', 'no recent answer'],
  ['the subscription may have renewed, and the provider keeps failing', 'due to renew'],
  ['Botsi named no access level for the product gold: add it to the setting botsi.products', 'has not been told'],
  ['a cause from a later release', 'could not finish'],
])('unknown access is explained when %s', (cause, words) => {
  expect(explainUnknown(cause).happening).toContain(words);
});

test('a loss explains an expired level only if it is the latest change, and was not of temporary access', () => {
  const level = { access_level_id: 'premium', reason: 'expired' };
  const entry = (change, cause) => ({ ...level, type: 'access_changed', store: 'stripe', change, cause });
  const refund = entry('lost', 'refunded');
  expect(describeLoss(level, [refund])).toBe('It was refunded through Stripe.');
  expect(describeLoss(level, [entry('gained', 'bought'), refund])).toBeUndefined();
  expect(describeLoss(level, [entry('lost', 'temporary'), refund])).toBeUndefined();
});

describe("the overview's warnings", () => {
  const NOW = '2027-01-10T00:00:00.000Z';
  const sold = { last_validated_at: NOW };
  const ADAPTY = 'Adapty notifications';

  test.each([
    [
      'on a new gateway',
      {},
      ['Paddle purchases', 'Stripe purchases', 'Google Play purchases', ADAPTY, 'Google Play notifications'],
    ],
    ['when only Stripe sells', { stripe: sold }, [ADAPTY]],
    ['when only Google Play sells', { play_store: sold }, ['Google Play notifications']],
    ['when Paddle has only ever failed', { stripe: sold, paddle: { since: NOW } }, ['Paddle purchases', ADAPTY]],
    [
      'when Paddle has gone quiet',
      { stripe: sold, paddle: { last_validated_at: '2026-01-01' } },
      ['Paddle purchases', ADAPTY],
    ],
    [
      'when Google notifies of sales that never come',
      { stripe: sold, heard: 'play_store' },
      ['Google Play purchases', ADAPTY],
    ],
  ])('%s', (_, seen, subjects) => {
    const status = {
      as_of: NOW,
      stores: ['paddle', 'stripe', 'play_store'].map((store) => ({
        store,
        since: null,
        last_validated_at: null,
        ...seen[store],
      })),
      notifications: ['adapty', 'play_store'].map((from) => ({
        from,
        last_heard_at: seen.heard === from ? NOW : null,
      })),
    };
    expect(trafficWarnings(withoutUnusedStores(status), String).map(({ subject }) => subject)).toEqual(subjects);
  });
});
