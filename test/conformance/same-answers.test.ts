// Random calls to both snapshot stores, which must answer alike. This finds a difference that nobody thought to write down.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SOURCE_NAMES } from '../../shared/rules/access/sources.ts';
import { ADA, announced, BOB, botsiStateOf, DAY, HOUR, profileOf } from './samples.ts';
import { emptyTables, passTime, tables } from './tables.ts';

const BOTSI_PROFILE = 'f'.repeat(20);
const ago = (choice) => Date.now() - [0, 0, 1, 2 * HOUR][choice];
const nextRevision = (current, choice) => (current ?? 0) + (choice === 3 ? 2 : 1);

const userOf = (userKey, choice) =>
  [{ userKey, customerUserId: 'named' }, { userKey }, { userKey, leavesNoMark: true }, { userKey }][choice];
const readAs = (snapshot, choice) => (choice === 3 ? { ...snapshot, mark: 'another' } : snapshot);

/** For each method, its arguments: from a user's key and snapshot, and a choice from 0 to 3. */
const calls = {
  get: (key) => [key],
  getMany: () => [[ADA, BOB, BOTSI_PROFILE]],
  erase: (key, _, choice) => (choice < 2 ? [key, ['adapty']] : [choice === 3 ? BOTSI_PROFILE : key, SOURCE_NAMES]),
  mark: (key, _, choice) => [userOf(key, choice)],
  saveAnnouncement: (key, snapshot, choice) => [
    key,
    announced({ isPublished: choice !== 1, lookAt: choice === 2 ? null : Date.now() }),
    readAs(snapshot, choice),
  ],
  // The worker drops only what it has found marked or announced.
  dropAnnouncement: (key, snapshot, choice) => [
    key,
    readAs(snapshot, snapshot.mark || snapshot.announcement ? choice : 3),
  ],
  noteSend: (key, _, choice) => [key, ago(choice)],
  saveAllSettled: (key, _, choice) => [key, choice === 3 ? undefined : { at: Date.now(), lastSendAt: 0 }],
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
  markOutdated: (key, _, choice) => [userOf(key, choice), choice % 2 ? Date.now() + 1000 : undefined],
  userKeyOfAdaptyProfile: (key) => [key],
  saveBotsiState: (key, { botsi }, choice) => [
    userOf(key, choice),
    botsiStateOf(Date.now(), choice === 0),
    choice === 3 ? 1 : (botsi?.savedAt ?? 0),
  ],
  saveBotsiLink: (key, _, choice) =>
    choice < 2 ? [key, { botsiProfileId: 'p' }] : [BOTSI_PROFILE, { linkedUserKey: key }],
  linkedProfileKeys: (key) => [key],
  eraseTokenUser: (key) => [key],
  addUserOfToken: (key) => ['token', key],
  usersOfToken: () => ['token'],
  getAppleData: () => ['token'],
  saveAppleData: (_key, _, choice) => ['token', { revision: choice + 1, data: { transactions: [] } }],
  getOriginalOf: () => ['token'],
  saveOriginalOf: (_key, _, choice) => ['token', String(choice)],
  wasForwarded: () => ['notification'],
  noteForwarded: () => ['notification'],
  getTokenUser: () => ['token'],
  saveTokenUser: (key, _, choice) => ['token', { userKey: key, validatedAt: ago(choice) }],
};

const step = fc.record({
  method: fc.constantFrom(...Object.keys(calls)),
  key: fc.constantFrom(ADA, ADA, BOB),
  choice: fc.nat(3),
  waitMs: fc.constantFrom(...Array(12).fill(0), 1000, 1000, HOUR / 2, HOUR, 50 * DAY),
});

/** What a call gives, without the fields that only say how the item is stored. */
const plain = (value) =>
  JSON.parse(
    JSON.stringify([value], (name, each) =>
      name === 'formatVersion' ? undefined : name === 'mark' ? each && true : each instanceof Map ? [...each] : each,
    ),
  );

test('every method is called', () => {
  expect(Object.keys(calls).sort()).toEqual(Object.keys(tables.real.snapshots).sort());
});

test('both snapshot stores give the same answers to any series of calls', { timeout: 600_000 }, async () => {
  const series = fc.noBias(fc.array(step, { minLength: 0, maxLength: 40, size: 'max' }));
  const property = fc.asyncProperty(series, async (steps) => {
    await emptyTables();
    for (const { method, key, choice, waitMs } of steps) {
      if (waitMs > 0) await passTime(waitMs);
      const answers = Object.values(tables).map(async ({ snapshots }) => {
        const answer = await snapshots[method](...calls[method](key, await snapshots.get(key), choice));
        return plain([answer, await snapshots.get(key)]);
      });
      const [real, inMemory] = await Promise.all(answers);
      expect(inMemory, method).toEqual(real);
    }
  });
  await fc.assert(property, { numRuns: Number(process.env.RUNS ?? 400) / 16 });
});
