// DynamoDB can take days to delete an item that has expired. Until then, the snapshot must behave as if it were gone.
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { SOURCE_NAMES } from '../../shared/rules/access/sources.ts';
import { ADA, BOB, botsiStateOf, DAY, HOUR, profileOf, START, syncStateWith } from './samples.ts';
import { newStores, passTime, useStores } from './support.ts';

const stores = useStores();
const ada = { userKey: ADA, customerUserId: 'ada' };
const BOTSI_PROFILE = 'f'.repeat(20);
const ago = (choice) => Date.now() - [0, 0, 1, 2 * HOUR][choice];
const nextRevision = (current, choice) => (current ?? 0) + (choice === 3 ? 2 : 1);

const userOf = (userKey, choice) =>
  [{ userKey, customerUserId: 'named' }, { userKey }, { userKey, skipsDirtyFlag: true }, { userKey }][choice];
const readAs = (snapshot, choice) => (choice === 3 ? { ...snapshot, dirtyFlag: 'another' } : snapshot);

/**
 * For each method that reads or writes a snapshot, its arguments: from a user's key and snapshot, and a choice from 0
 * to 3.
 */
const calls = {
  get: (key) => [key],
  getMany: () => [[ADA, BOB, BOTSI_PROFILE]],
  erase: (key, _, choice) => (choice < 2 ? [key, ['adapty']] : [choice === 3 ? BOTSI_PROFILE : key, SOURCE_NAMES]),
  markDirty: (key, _, choice) => [userOf(key, choice)],
  saveSyncState: (key, snapshot, choice) => [
    key,
    syncStateWith({ isPublished: choice !== 1, nextSyncAt: choice === 2 ? null : Date.now() }),
    readAs(snapshot, choice),
  ],
  // The worker drops only a snapshot that it has found dirty, or with a last event.
  dropSyncState: (key, snapshot, choice) => [
    key,
    readAs(snapshot, snapshot.dirtyFlag || snapshot.lastEvent ? choice : 3),
  ],
  unscheduleExpired: (key) => [key],
  recordSubmission: (key, _, choice) => [key, ago(choice)],
  saveAllSettled: (key, _, choice) => [key, choice === 3 ? undefined : { at: Date.now(), lastSubmittedAt: 0 }],
  saveTemporaryAccess: (key, { temporary }, choice) => [
    userOf(key, choice),
    { revision: nextRevision(temporary?.revision, choice), grants: [] },
  ],
  saveProvisionalAccess: (key, snapshot, choice) => [
    userOf(key, choice),
    { revision: snapshot.provisional?.revision ?? 0, grants: [] },
    [snapshot, snapshot, {}, { ...snapshot, erasedAt: 1 }][choice],
  ],
  saveAdaptyProfile: (key, _, choice) => [
    userOf(key, choice),
    profileOf(`level ${choice % 2}`, choice === 1 ? Date.now() + HOUR : ago(choice), key),
    ago(3 - choice),
    choice === 3,
  ],
  saveNoAdaptyProfile: (key, _, choice) => [userOf(key, choice), ago(choice)],
  saveForcedExpiries: (key, _, choice) => [userOf(key, choice), [choice]],
  setOutdated: (key, _, choice) => [userOf(key, choice), choice % 2 ? Date.now() + 1000 : undefined],
  saveBotsiState: (key, { botsi }, choice) => [
    userOf(key, choice),
    botsiStateOf(Date.now(), false),
    choice === 3 ? 1 : (botsi?.savedAt ?? 0),
  ],
  saveBotsiLink: (key, _, choice) =>
    choice < 2 ? [key, { botsiProfileId: 'p' }] : [BOTSI_PROFILE, { linkedUserKey: key }],
};

const call = fc.record({ method: fc.constantFrom(...Object.keys(calls)), choice: fc.nat(3) });

async function make({ method, choice }, { snapshots }) {
  return snapshots[method](...calls[method](ADA, await snapshots.get(ADA), choice));
}

/** A value without what is random in it, and without the fields that are undefined. */
const comparable = (value) =>
  JSON.parse(
    JSON.stringify([value], (name, each) =>
      name === 'dirtyFlag' ? each && true : each instanceof Map ? [...each] : each,
    ),
  );

test('whatever an expired snapshot held, a call gives the same result as if there were none', async () => {
  const property = fc.asyncProperty(fc.array(call, { minLength: 1, maxLength: 8 }), call, async (history, last) => {
    vi.setSystemTime(START);
    const [withExpired, withNone] = [newStores(), newStores()];
    for (const each of history) await make(each, withExpired);
    passTime(100 * DAY);

    async function outcomeIn(those) {
      const answer = await make(last, those);
      const now = await those.snapshots.get(ADA);
      vi.setSystemTime(START + 100 * DAY + 2 * HOUR);
      const later = await those.snapshots.get(ADA);
      vi.setSystemTime(START + 100 * DAY);
      return comparable({ answer, now, later });
    }
    expect(await outcomeIn(withExpired)).toEqual(await outcomeIn(withNone));
  });
  await fc.assert(property, { numRuns: 500 });
});

test('a submission does not bring back the level of a snapshot that has expired', async () => {
  await stores.snapshots.saveAdaptyProfile(ada, profileOf('premium'), START);
  passTime(100 * DAY);
  await stores.snapshots.recordSubmission(ADA, Date.now());
  expect(await stores.snapshots.get(ADA)).toEqual({ lastSubmittedAt: Date.now() });
  expect(await stores.dueUsers.due(null, Date.now(), 9)).toEqual([]);
});

test('guarding against that costs no call while the snapshot is live, also for a write that fails', async () => {
  await stores.snapshots.recordSubmission(ADA, START);
  expect(await stores.snapshots.saveSyncState(ADA, syncStateWith(), { dirtyFlag: 'another' })).toBeUndefined();
  expect(stores.calls).toEqual(['update', 'update']);
});

test('of two writers that meet the same expired snapshot, neither undoes the other', async () => {
  const { snapshots } = stores;
  await snapshots.saveAdaptyProfile(ada, profileOf('premium'), START);
  passTime(100 * DAY);
  const temporary = { revision: 1, grants: [] };
  await Promise.all([
    snapshots.recordSubmission(ADA, 1),
    snapshots.saveTemporaryAccess({ ...ada, skipsDirtyFlag: true }, temporary),
  ]);
  expect(await snapshots.get(ADA)).toEqual({ lastSubmittedAt: 1, temporary });
});

test('an outdatedAt that is written just before a snapshot expires outlives the calls that it must overrule', async () => {
  const { snapshots } = stores;
  await snapshots.recordSubmission(ADA, START);
  passTime(HOUR - 2000);
  const readAt = Date.now();
  passTime(1000);
  const { outdatedAt } = await snapshots.setOutdated(ada);
  passTime(5000);
  expect(await snapshots.saveAdaptyProfile(ada, profileOf('refunded', readAt), readAt)).toMatchObject({ outdatedAt });
});
