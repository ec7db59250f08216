import { describe, expect, test } from 'vitest';
import { withProvisionalHeader } from '../../shared/contract/provisional-header.ts';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { readSubmission } from '../../shared/contract/submission.ts';
import { withSignedTransaction } from '../../shared/providers/app-store/signed-submission.ts';
import { syncStateOf } from '../../shared/rules/access/events.ts';
import { levelUntil } from '../../shared/rules/access/level.ts';
import { statusesIn } from '../../shared/rules/access/merge.ts';
import { grantsFor } from '../../shared/rules/access/provisional/grants.ts';
import { review } from '../../shared/rules/access/provisional/review.ts';
import { queryAt } from '../../shared/rules/access/query.ts';
import { failedRefresh } from '../../shared/rules/access/sources.ts';
import { syncStateAfter } from '../../shared/rules/access/sync-state.ts';
import { newRecord } from '../../shared/rules/purchases/state-machine.ts';
import { submissionOf } from '../simulation/actions.ts';
import { APP, asJson, transactionAt } from '../support/apple.ts';
import { validationFor } from '../support/requests.ts';

const [SENT, DAY] = [Date.UTC(2027, 0, 1), 86_400_000];
const at = (ms, access = {}) => queryAt(SENT + ms, settingsSchema.parse({ access }));
const recordOf = (token, levels = 'premium') =>
  newRecord(withProvisionalHeader(submissionOf('ada', token), levels), SENT);
const record = recordOf('txn_1');
const snapshot = { provisional: review({}, [], at(0), grantsFor(record, at(0))).state };

test('provisionalSeconds sets the limit, also of what has been given, and 0 turns it off', () => {
  const expiries = (query) => statusesIn(snapshot, query).map(({ level }) => level.expiresAt);
  expect(expiries(at(0, { provisionalSeconds: 60 }))).toEqual([SENT + 60_000]);
  expect([expiries(at(0, { provisionalSeconds: 0 })), grantsFor(record, at(0, { provisionalSeconds: 0 }))]).toEqual([
    [],
    [],
  ]);
});

describe('for a transaction that Apple has signed', () => {
  const botsi = { products: { monthly: { accessLevel: 'premium', days: 30 } } };
  const asked = (access = {}) => queryAt(SENT, settingsSchema.parse({ botsi, access }));

  function signedRecord(transactionFields, requestFields) {
    const signedTransaction = asJson.sign(transactionAt(SENT, '100', transactionFields));
    const body = { ...validationFor('app_store', 'ada', '100').body, ...requestFields, signedTransaction };
    const reader = { verify: asJson.verify, app: APP, now: SENT };
    return newRecord(withSignedTransaction(readSubmission.app_store(body), body, reader), SENT);
  }

  test("Apple's environment counts, and not the request's", () => {
    const sandbox = signedRecord({ environment: 'Sandbox' }, { environment: 'production' });
    const real = signedRecord({ environment: 'Production' }, { environment: 'sandbox' });
    expect(grantsFor(sandbox, asked())).toMatchObject([{ environment: 'Sandbox' }]);
    expect(grantsFor(sandbox, asked({ countSandbox: false }))).toEqual([]);
    expect(grantsFor(real, asked({ countSandbox: false }))).toMatchObject([{ environment: 'Production' }]);
  });

  test('provisionalSeconds: 0 gives none, and ends what has been given', () => {
    const given = { provisional: review({}, [], asked(), grantsFor(signedRecord(), asked())).state };
    const off = asked({ provisionalSeconds: 0 });
    expect(statusesIn(given, asked())).toHaveLength(1);
    expect([grantsFor(signedRecord(), off), statusesIn(given, off)]).toEqual([[], []]);
  });
});

const sync = (last, query, missed = {}) =>
  syncStateAfter(last, { snapshot, missed, finishedAt: query.now }, query, async () => [record]);

test('a sync is scheduled for the end even with access.reconcile off', async () => {
  const { syncSchedule } = await sync(syncStateOf({}), at(DAY - 1000, { reconcile: false }));
  expect(syncSchedule.nextSyncAt).toBe(SENT + DAY);
});

test('the loss is published in an outage even after release 0.2.0 has rewritten the last event', async () => {
  const publish = async (lastEvent, ms) =>
    (await sync(syncStateOf({ lastEvent }), at(ms), { adapty: failedRefresh('down') })).lastEvent;
  const { levels } = await publish(undefined, 0);
  const rewritten = { ...syncStateOf({}).lastEvent, levels: levels.map(({ provisional, ...known }) => known) };
  expect([levels.length, (await publish(rewritten, DAY)).levels]).toEqual([1, []]);
});

test('any number of tokens takes little room, and leaves room for another level', () => {
  let state = snapshot.provisional;
  for (const [index, levels] of [...Array(100).fill('premium'), 'pro'].entries()) {
    const offered = grantsFor(recordOf(`txn_${index}`, levels), at(0));
    ({ state } = review({ provisional: state }, Array(state.grants.length).fill(record), at(0), offered));
  }
  expect(state.grants.map(({ levels }) => levels[0])).toEqual([...Array(10).fill('premium'), 'pro']);
});

const withProfile = (asOf, level) => ({
  ...snapshot,
  adapty: { asOf, levels: [{ ...levelUntil('premium', 0, 'paddle'), ...level }] },
});
const validated = {
  ...record,
  status: 'validated',
  attempts: [{ at: new Date(SENT + 5000).toISOString(), error: null }],
};

test.each([
  ['was read before the validation', SENT, SENT + 30 * DAY, 1],
  ['is about to run out', SENT + 6000, SENT + 60_000, 1],
  ['is new and lasts', SENT + 6000, SENT + 30 * DAY, 0],
])('a real level that %s leaves this many grants', (_, asOf, expiresAt, left) => {
  expect(review(withProfile(asOf, { expiresAt }), [validated], at(7000)).state.grants).toHaveLength(left);
});

test('a grace period that the provider can no longer confirm does not spare its user the 30 days', () => {
  const inGrace = withProfile(SENT - 5 * DAY, { expiresAt: SENT - 6 * DAY, inGrace: true });
  expect(review(inGrace, [record], at(DAY)).state.unconfirmed).toMatchObject({ at: SENT + DAY });
});

test('a profile that lacks the level ends it only if it was read at the end of the 15 minutes', () => {
  const { state } = review(snapshot, [validated], at(7000));
  const activeAfter = (readMs) =>
    statusesIn({ provisional: state, adapty: { asOf: SENT + readMs, levels: [] } }, at(1_000_000)).length;
  expect([activeAfter(180_000), activeAfter(900_000)]).toEqual([1, 0]);
});
