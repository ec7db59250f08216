import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { commandFor } from '../../cli/advice.ts';
import { cutToFit, table } from '../../cli/layout.ts';
import { nextSteps } from '../../cli/views/next-steps.ts';
import { describeRenewal } from '../../client/words.ts';
import { purchaseIdOf, userKeyOf } from '../../shared/contract/purchase-id.ts';

const idOf = (user, token = 'sub_1') => purchaseIdOf(userKeyOf(user), 'paddle', token);
const ownedBy = (user, token?) => ({ purchase_id: idOf(user, token), customer_user_id: user, profile_id: null });
const refused = (error_code, status = 400) => ({ kind: 'refused', status, error_code, message: 'no' });
const NOW = '2027-01-01T00:00:00.000Z';
const ANOTHERS = refused('purchase_belongs_to_another_user', 409);
const purchase = {
  id: idOf('ada'),
  store: 'paddle',
  provider: 'adapty',
  profile_id: null,
  status: 'rejected',
  updated_at: NOW,
  last_error: refused('value_error'),
  owner: null,
};

describe('the commands suggested for a purchase', () => {
  const dismissal = (at) => [{ action: 'dismissed', by: 'kim', at }];

  test.each([
    ["whose token is another user's", { last_error: ANOTHERS, owner: ownedBy('guest') }, ['transfer']],
    ['whose token has become free', { last_error: ANOTHERS }, ['replay']],
    ['that was refused, and whose token another user then took', { owner: ownedBy('guest') }, ['transfer']],
    ['that validated, and whose token was then moved', { status: 'validated', owner: ownedBy('guest') }, []],
    ['that the provider would refuse again', {}, ['reveal']],
    [
      'that a wrong Paddle key may have caused',
      { last_error: refused('invalid_paddle_credentials_or_purchase_not_found') },
      ['replay'],
    ],
    ['that was dismissed', { actions: dismissal(NOW) }, ['replay']],
    ['that was dismissed once, and refused since', { actions: dismissal('2026-01-01T00:00:00.000Z') }, ['reveal']],
    [
      "whose token the same user's other purchase owns",
      { status: 'dead_lettered', owner: ownedBy('ada', 'sub_2') },
      ['replay', 'dismiss'],
    ],
    [
      'whose revalidation is dead-lettered',
      { status: 'validated', revalidation: { status: 'dead_lettered' } },
      ['replay', 'dismiss'],
    ],
  ])('%s', (_case, fields, verbs) => {
    const commands = nextSteps({ ...purchase, ...fields }).flatMap(({ command }) => command ?? []);
    expect(commands).toEqual(verbs.map((verb) => `purchases ${verb} ${purchase.id}`));
  });
});

test.each(['auth0|7', "o'neil $(echo no) *", '~ada', '-7'])(
  'a suggested command gives a shell the id %s intact',
  (id) => {
    const words = execFileSync('sh', ['-c', `printf '%s\\n' ${commandFor('grant', id, 'premium', '--temporary')}`]);
    const expected = id === '-7' ? ['--temporary', '--', id, 'premium'] : [id, 'premium', '--temporary'];
    expect(String(words).trimEnd().split('\n')).toEqual(['grant', ...expected]);
  },
);

test('a table that is too wide goes on below, with no word broken', () => {
  const code = 'invalid_paddle_credentials_or_purchase_not_found';
  expect(table(['At', 'Result'], [['x'.repeat(40), `refused: ${code}`]]).slice(1)).toEqual([
    `  ${'x'.repeat(40)}  refused:`,
    `     ${code}`,
  ]);
});

test('a character that takes two columns counts as two', () => {
  expect(cutToFit('漢'.repeat(50), 3)).toBe(`${'漢'.repeat(38)}…`);
});

describe('the day of a cancellation', () => {
  const level = { access_level_id: 'premium', store: 'stripe' };
  const access = { ...level, reason: 'unexpired', expires_at: 'day 30', will_renew: false };
  const renewal = (at, will_renew) => ({ ...level, type: 'renewal_changed', at, will_renew });
  const gained = { ...level, type: 'access_changed', change: 'gained' };

  test.each([
    ['no entry', [gained], 'Ends on day 30'],
    ['an entry from an earlier subscription', [gained, renewal('day -40', false)], 'Ends on day 30'],
    ['an entry about another level', [{ ...renewal('day 5', false), access_level_id: 'pro' }], 'Ends on day 30'],
    ['a second entry', [renewal('day 9', false), renewal('day 5', false)], 'Cancelled on day 5, ends on day 30'],
    [
      'one that was taken back',
      [renewal('day 9', false), renewal('day 7', true), renewal('day 5', false)],
      'Cancelled on day 9, ends on day 30',
    ],
  ])('with %s', (_, history, expected) => {
    expect(describeRenewal(access, history, String)).toEqual([expected]);
  });
});
