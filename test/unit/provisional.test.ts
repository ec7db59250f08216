import { expect, test } from 'vitest';
import { withProvisionalHeader } from '../../shared/contract/provisional-header.ts';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { announcementOf, levelsToAnnounce } from '../../shared/rules/access/announcement.ts';
import { questionAt } from '../../shared/rules/access/level-status.ts';
import { nextLookAt } from '../../shared/rules/access/next-look.ts';
import { grantFor, review } from '../../shared/rules/access/provisional/review.ts';
import { statusesIn } from '../../shared/rules/access/sources.ts';
import { newRecord } from '../../shared/rules/purchases/state-machine.ts';
import { submissionOf } from '../simulation/actions.ts';

const [SENT, DAY] = [Date.UTC(2027, 0, 1), 86_400_000];
const at = (ms, access = {}) => questionAt(SENT + ms, settingsSchema.parse({ access }));
const recordOf = (token) => newRecord(withProvisionalHeader(submissionOf('ada', token), 'premium'), SENT);
const record = recordOf('txn_1');
const snapshot = { provisional: review({}, [], at(0), grantFor(record, at(0))).state };

test('provisionalSeconds sets the limit, also of what has been given, and 0 turns it off', () => {
  const expiries = (question) => statusesIn(question, { snapshot }).map(({ level }) => level.expiresAt);
  expect(expiries(at(0, { provisionalSeconds: 60 }))).toEqual([SENT + 60_000]);
  expect([expiries(at(0, { provisionalSeconds: 0 })), grantFor(record, at(0, { provisionalSeconds: 0 }))]).toEqual([
    [],
    undefined,
  ]);
});

test('the end is looked at even with access.reconcile off', () => {
  expect(nextLookAt(announcementOf({}), snapshot, at(DAY - 1000, { reconcile: false }))).toBe(SENT + DAY);
});

test('the loss is announced in an outage even after release 0.2.0 has rewritten the announcement', async () => {
  const announce = (last, ms) =>
    levelsToAnnounce(last, at(ms), { snapshot, outages: { adapty: 'down' } }, async () => [record]);
  const { levels } = await announce(announcementOf({}), 0);
  const rewritten = { ...announcementOf({}), levels: levels.map(({ provisional, ...known }) => known) };
  expect([levels.length, (await announce(rewritten, DAY)).levels]).toEqual([1, []]);
});

test('any number of tokens takes little room', () => {
  let state = snapshot.provisional;
  for (let count = 0; count < 100; count++) {
    const records = state.grants.map(() => record);
    ({ state } = review({ provisional: state }, records, at(0), grantFor(recordOf(`txn_${count}`), at(0))));
  }
  expect(state.grants).toHaveLength(20);
});
