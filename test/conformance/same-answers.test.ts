// Random calls to both snapshot stores, which must answer alike. This finds a difference that nobody thought to write down.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ADA, BOB, botsiPartOf, DAY, feedOf, HOUR, profileOf } from './samples.ts';
import { emptyTables, passTime, tables } from './tables.ts';

const BOTSI_PROFILE = 'f'.repeat(20);
const ago = (choice) => Date.now() - [0, 0, 1, 2 * HOUR][choice];
const nextRevision = (current, choice) => (current ?? 0) + (choice === 3 ? 2 : 1);

/** For each method, its arguments: from a user's key and snapshot, and a choice from 0 to 3. */
const calls = {
  get: (key) => [key],
  getMany: () => [[ADA, BOB, BOTSI_PROFILE]],
  erase: (key, _, choice) => [choice === 3 ? BOTSI_PROFILE : key],
  eraseAdaptyLevels: (key) => [key],
  saveFeed: (key, { feed }, choice) => [
    key,
    feedOf(nextRevision(feed?.revision), { isPublished: choice !== 1, lookAt: choice === 2 ? null : Date.now() }),
    { replacing: choice === 3 ? 1 : feed?.revision, customerUserId: choice === 0 ? 'named' : undefined },
  ],
  dropFeed: (key, { feed }, choice) => [key, choice === 3 ? 1 : feed?.revision],
  noteSend: (key, _, choice) => [key, ago(choice)],
  saveAllSettled: (key, _, choice) => [key, choice === 3 ? undefined : { at: Date.now(), lastSendAt: 0 }],
  saveTemporaryAccess: (key, { temporary }, choice) => [
    key,
    { revision: nextRevision(temporary?.revision, choice), grants: [] },
  ],
  saveAdaptyProfile: (key, _, choice) => [key, profileOf(`level ${choice}`, ago(choice), key), ago(3 - choice)],
  saveNoAdaptyProfile: (key, _, choice) => [key, ago(choice)],
  saveForcedExpiries: (key, _, choice) => [key, [choice]],
  markOutdated: (key) => [key],
  userKeyOfAdaptyProfile: (key) => [key],
  saveBotsiPart: (key, { botsi }, choice) => [
    key,
    botsiPartOf(Date.now(), choice === 0),
    choice === 3 ? 1 : (botsi?.savedAt ?? 0),
  ],
  saveBotsiLink: (key, _, choice) =>
    choice < 2 ? [key, { botsiProfileId: 'p' }] : [BOTSI_PROFILE, { linkedUserKey: key }],
  linkedProfileKeys: (key) => [key],
  getTokenHolder: () => ['token'],
  saveTokenHolder: (key, _, choice) => ['token', { userKey: key, validatedAt: ago(choice) }],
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
      name === 'formatVersion' ? undefined : each instanceof Map ? [...each] : each,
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
      const given = calls[method](key, tables['in-memory'].snapshots.get(key), choice);
      const answers = Object.values(tables).map(async ({ snapshots }) =>
        plain([await snapshots[method](...given), await snapshots.get(key)]),
      );
      const [real, inMemory] = await Promise.all(answers);
      expect(inMemory, method).toEqual(real);
    }
  });
  await fc.assert(property, { numRuns: Number(process.env.RUNS ?? 400) / 16 });
});
