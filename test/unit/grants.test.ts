import { expect, test } from 'vitest';
import { FOR_LIFE, grantWithoutShortening } from '../../client/grants.ts';
import { adaptyProfile, inDays } from '../support/requests.ts';

/** What a grant of premium for `days` does to a user with this profile. */
async function outcomeOf(levels, { days = 30, reason = 'unexpired', store = 'paddle', ...rest } = {}) {
  let isSent = false;
  const entries = levels.map((level) => ({ access_level_id: 'premium', store_product_id: 'p', ...level }));
  const client = {
    getProfile: async () => adaptyProfile('ada', entries, rest).data,
    checkAccess: async () => ({ reason, store }),
    grantAccess: async () => {
      isSent = true;
    },
  };
  const outcome = await grantWithoutShortening(
    client,
    'ada',
    'premium',
    Date.now() + days * 86_400_000,
    Date.now(),
  ).then(
    ({ granted }) => (granted ? 'granted' : 'kept'),
    () => 'refused',
  );
  expect(isSent).toBe(outcome === 'granted');
  return outcome;
}

const paid = { store_product_id: 'p', environment: 'Production', expires_at: inDays(300) };
const sandbox = { environment: 'Sandbox', expires_at: inDays(1) };

test.each([
  ['no level', [], {}, 'granted'],
  ['another level for life', [{ access_level_id: 'pro', expires_at: null }], {}, 'granted'],
  ['a shorter level', [{ expires_at: inDays(10) }], {}, 'granted'],
  ['a longer level', [{ expires_at: inDays(40) }], {}, 'kept'],
  ["a longer level, in Adapty's date format", [{ expires_at: inDays(40).replace('Z', '000+0000') }], {}, 'kept'],
  ['the level for life', [{ expires_at: null }], { days: FOR_LIFE }, 'kept'],
  ['a longer level that has not started', [{ starts_at: inDays(5), expires_at: inDays(40) }], {}, 'refused'],
  ['a level with no expiry stated', [{}], {}, 'refused'],
  ['a level with a garbled expiry', [{ expires_at: 'May 5' }], {}, 'refused'],
  ['a longer sandbox level that counts', [{ ...sandbox, expires_at: null }], {}, 'kept'],
  ['a longer sandbox level that does not', [{ ...sandbox, expires_at: null }], { reason: 'sandbox' }, 'granted'],
  ['one that temporary access hides', [{ ...sandbox, expires_at: null }], { store: 'gateway' }, 'granted'],
  ['a paid subscription behind a sandbox level', [sandbox], { subscriptions: [paid] }, 'kept'],
  ['a refunded one behind it', [sandbox], { subscriptions: [{ ...paid, is_refund: true }] }, 'granted'],
])('a grant to a user with %s', async (_, levels, options, expected) => {
  expect(await outcomeOf(levels, options)).toBe(expected);
});
