// What the stores in shared/aws/table/ promise the workflows.
import { describe, expect, test } from 'vitest';
import { SOURCE_NAMES } from '../../shared/rules/access/sources.ts';
import { HEALTHY } from '../../shared/rules/health/provider-health.ts';
import { openPurchasesOf } from '../../shared/workflows/access/check-context.ts';
import { ADA, BOB, botsiStateOf, DAY, HOUR, levelOf, profileOf, recordOf, START, syncStateWith } from './samples.ts';
import { passTime, useStores } from './support.ts';

const stores = useStores();
const [ada, bob] = [{ userKey: ADA, customerUserId: 'ada' }, { userKey: BOB }];
const idsOf = (keys) => keys.map(({ id }) => id);

describe('purchases', () => {
  test('are written only over the revision that was read', async () => {
    const first = recordOf('ada', 'txn_1');
    const second = { ...first, revision: first.revision + 1 };
    const writes = [[first], [first], [second, second], [second, first], [second, first]];
    const results = await Array.fromAsync(writes, ([record, replacing]) => stores.records.put(record, replacing));
    expect(results).toEqual([true, false, false, true, false]);
    expect(await stores.records.get(first)).toMatchObject(second);
  });

  test('are listed for their user by their current record, and deleted with both', async () => {
    const validated = recordOf('ada', 'txn_1', { status: 'validated' });
    const revalidation = { ...validated, kind: 'revalidation', status: 'pending' };
    for (const record of [validated, revalidation, recordOf('bob', 'txn_2')]) await stores.records.put(record);
    expect(await stores.records.ofUser(ADA)).toMatchObject([revalidation]);
    await stores.records.delete(validated.id);
    expect([await stores.records.ofUser(ADA), await stores.records.get(revalidation)]).toEqual([[], undefined]);
  });

  test('are open while they are undecided, or have changed since a given time', async () => {
    const statuses = ['pending', 'dead_lettered', 'validated', 'rejected'];
    const old = statuses.map((status) => recordOf('ada', `txn_${status}`, { status }));
    const recent = recordOf('ada', 'txn_recent', { status: 'validated', updatedAt: START + 1 });
    for (const record of [...old, recent]) await stores.records.put(record);
    const { open, count } = await stores.records.openOfUser(ADA, START + 1);
    expect([idsOf(open).sort(), count]).toEqual([idsOf([old[0], old[1], recent]).sort(), 5]);
  });

  test('that fill more than a page are all looked through', async () => {
    const request = { body: 'x'.repeat(300_000), tokens: [] };
    for (const index of [1, 2, 3, 4, 5]) await stores.records.put(recordOf('ada', `txn_${index}`, { request }));
    const { open, count } = await openPurchasesOf(stores, ADA, START + 1);
    expect([open.length, count]).toEqual([5, 5]);
  });

  test.each([
    [{ status: 'validated' }, false],
    [{ status: 'rejected' }, false],
    [{ status: 'validated', needsRevalidation: true }, true],
    [{ status: 'pending' }, true],
    [{ status: 'dead_lettered' }, true],
  ])('that are %j outlast retentionDays: %s', async (fields, isKept) => {
    const record = recordOf('ada', 'txn_1', fields);
    await stores.records.put(record);
    passTime(10 * DAY - 1000);
    expect(await stores.records.get(record)).toBeDefined();
    passTime(1000);
    expect(Boolean(await stores.records.get(record))).toBe(isKept);
  });

  test('that have expired are not brought back by a revalidation', async () => {
    const validated = recordOf('ada', 'txn_1', { status: 'validated' });
    await stores.records.put(validated);
    passTime(10 * DAY);
    await stores.records.put({ ...validated, kind: 'revalidation', status: 'pending' });
    expect(await stores.records.get(validated)).toBeUndefined();
  });

  test('are due a minute after their next attempt, or wait in the backlog by their deadline', async () => {
    const due = [1, 2, 3].map((hours) => recordOf('ada', `txn_${hours}`, { nextAttemptAt: START + hours * HOUR }));
    const parked = [1, 2, 3].map((days) =>
      recordOf('bob', `txn_${days}`, { isParked: true, giveUpAt: START + days * DAY }),
    );
    for (const record of [...due, ...parked].toReversed()) await stores.records.put(record);
    const { backlog } = stores;

    expect(idsOf(await backlog.due(START + 2 * HOUR + 60_000))).toEqual(idsOf(due.slice(0, 1)));
    expect([idsOf(await backlog.due()), idsOf(await backlog.dueLast(2))]).toEqual([idsOf(due), idsOf(due.slice(1))]);
    const [{ id, position }] = await backlog.parked('paddle', { limit: 1 });
    const next = await backlog.parked('paddle', { after: position, before: START + 2 * DAY, limit: 9 });
    expect([id, ...idsOf(next)]).toEqual(idsOf(parked.slice(0, 2)));
    expect(idsOf(await backlog.parkedLast('paddle', 2))).toEqual(idsOf(parked.slice(1).reverse()));
    expect(await backlog.parked('stripe', { limit: 9 })).toEqual([]);
    expect([await backlog.count('pending', 4), await backlog.oldestPendingOpenedAt()]).toEqual([4, START]);
  });
});

describe('a token', () => {
  const [adas, bobs] = [recordOf('ada', 'txn_1'), recordOf('bob', 'txn_1')];

  test('is owned by one purchase, taken over only from the ownership that was read, and given back', async () => {
    const { ownerships } = stores;
    expect([await ownerships.put('t', adas), await ownerships.put('t', adas), await ownerships.put('t', bobs)]).toEqual(
      [true, true, false],
    );
    const former = await ownerships.get('t');
    expect(await ownerships.put('t', bobs, { ...former, revision: 1 })).toBe(false);
    expect(await ownerships.put('t', bobs, former)).toBe(true);
    await ownerships.free('t', adas);
    await ownerships.giveBack(former, bobs);
    expect(await ownerships.get('t')).toEqual(former);
    await ownerships.free('t', adas);
    expect(await ownerships.get('t')).toBeUndefined();
  });

  test('lists its senders until their time, and for an erasure under their user and provider', async () => {
    const { ownerships } = stores;
    await ownerships.put('t', adas);
    await ownerships.addSubmission('t', bobs, START + DAY);
    expect(await ownerships.submissions('t', 9)).toEqual([adas.id, bobs.id]);
    expect(await ownerships.ofUser('adapty', BOB)).toEqual([{ tokenKey: 't', purchaseId: bobs.id }]);
    expect(await ownerships.ofUser('botsi', BOB)).toEqual([]);
    await ownerships.erase('t', adas.id);
    expect(await ownerships.submissions('t', 9)).toEqual([bobs.id]);
    passTime(DAY);
    expect(await ownerships.submissions('t', 9)).toEqual([]);
  });
});

test("a provider's health is written only over the revision before it", async () => {
  const revisions = await Array.fromAsync([1, 1, 3, 2], (revision) =>
    stores.health.put('botsi', { ...HEALTHY, revision }),
  );
  expect(revisions).toEqual([true, false, false, true]);
  expect([(await stores.health.read('botsi')).revision, await stores.health.read('adapty')]).toEqual([2, HEALTHY]);
});

describe('a snapshot', () => {
  const levelsIn = (snapshot) => snapshot.adapty?.levels.map(({ id }) => id);

  test('takes no older Adapty profile over a newer one, and keeps the levels that it replaced', async () => {
    const { snapshots } = stores;
    await snapshots.saveAdaptyProfile(ada, profileOf('first', START), START);
    expect(levelsIn(await snapshots.saveAdaptyProfile(ada, profileOf('older', START - 1), START))).toEqual(['first']);
    expect(levelsIn(await snapshots.saveNoAdaptyProfile(ada, START - 1))).toEqual(['first']);
    const { adapty } = await snapshots.saveAdaptyProfile(ada, profileOf('newer', START + 1), START);
    expect(adapty).toMatchObject({ levels: [levelOf('newer')], earlierLevels: [levelOf('first')] });
    expect(await snapshots.userKeyOfAdaptyProfile('abCD')).toBe(ADA);
  });

  test('that was erased takes no profile from before, and no "no such user" for as long as its trace lasts', async () => {
    const { snapshots } = stores;
    await snapshots.erase(ADA, SOURCE_NAMES);
    passTime(1000);
    await snapshots.saveAdaptyProfile(ada, profileOf('premium'), START - 1);
    await snapshots.saveNoAdaptyProfile(ada, Date.now());
    await snapshots.setOutdated(ada);
    expect(await snapshots.get(ADA)).toEqual({
      erasedAt: START,
      outdatedAt: Date.now(),
      dirtyFlag: expect.any(String),
      customerUserId: 'ada',
    });
    passTime(HOUR);
    expect(await snapshots.get(ADA)).toEqual({});
  });

  test('that is erased keeps only its sync state and a dirty flag, until the sync state is dropped', async () => {
    const { snapshots } = stores;
    await snapshots.saveSyncState(ADA, syncStateWith(), await snapshots.saveBotsiState(ada, botsiStateOf(1), 0));
    await snapshots.erase(ADA, SOURCE_NAMES);
    passTime(31 * DAY);
    const left = await snapshots.get(ADA);
    const syncState = { ...syncStateWith({ nextSyncAt: START }), syncRevision: 1 };
    expect(left).toEqual({ ...syncState, dirtyFlag: expect.any(String), customerUserId: 'ada', erasedAt: START });
    await snapshots.dropSyncState(ADA, left);
    expect(await snapshots.get(ADA)).toEqual({});
  });

  test('lets a timestamp from the future give way to a later call, but not to one that overlapped it', async () => {
    const { snapshots } = stores;
    await snapshots.saveAdaptyProfile(ada, profileOf('ahead', START + HOUR), START);
    passTime(1000);
    expect(levelsIn(await snapshots.saveAdaptyProfile(ada, profileOf('overlapping'), START - 1))).toEqual(['ahead']);
    expect(levelsIn(await snapshots.saveAdaptyProfile(ada, profileOf('later'), START + 1))).toEqual(['later']);
  });

  const empty = { ...profileOf('none', START), levels: [] };
  test.each([
    ['other levels', true, (snapshots) => snapshots.saveAdaptyProfile(ada, profileOf('pro'), START)],
    ['no levels any more', true, (snapshots) => snapshots.saveAdaptyProfile(ada, empty, START)],
    ['no profile any more', true, (snapshots) => snapshots.saveNoAdaptyProfile(ada, START)],
    ['a forced expiry', true, (snapshots) => snapshots.saveForcedExpiries(ada, [1])],
    ['a change at Adapty', true, (snapshots) => snapshots.setOutdated(ada)],
    ["Botsi's answer", true, (snapshots) => snapshots.saveBotsiState(ada, botsiStateOf(1), 0)],
    ['temporary access', true, (snapshots) => snapshots.saveTemporaryAccess(ada, { revision: 1, grants: [] })],
    ['provisional access', true, (snapshots) => snapshots.saveProvisionalAccess(ada, { revision: 0, grants: [] }, {})],
    ['an erasure', true, (snapshots) => snapshots.erase(ADA, ['adapty'])],
    ['the same levels', false, (snapshots) => snapshots.saveAdaptyProfile(ada, profileOf('premium'), START)],
    [
      "a sync's levels",
      false,
      (snapshots) => snapshots.saveAdaptyProfile({ ...ada, skipsDirtyFlag: true }, empty, START),
    ],
    ["a stranger's empty profile", false, (snapshots) => snapshots.saveAdaptyProfile(bob, empty, START)],
    ["a stranger's missing profile", false, (snapshots) => snapshots.saveNoAdaptyProfile(bob, START)],
  ])('that is given %s is due at once, and fails a sync that began before: %s', async (_, isDirty, write) => {
    const { snapshots, dueUsers } = stores;
    const dirty = await snapshots.saveAdaptyProfile(ada, profileOf('premium'), START);
    const read = await snapshots.saveSyncState(ADA, syncStateWith({ nextSyncAt: null }), dirty);
    await write(snapshots);
    expect(await dueUsers.due(null, START, 9)).toMatchObject(isDirty ? [{ userKey: ADA }] : []);
    expect((await snapshots.saveSyncState(ADA, syncStateWith(), read)) === undefined).toBe(isDirty);
  });

  test('forgets that all purchases are settled when a Botsi profile is linked, since that may bring more', async () => {
    const { snapshots } = stores;
    await snapshots.saveAllSettled(ADA, { at: START, lastSubmittedAt: 0 });
    expect((await snapshots.get(ADA)).allSettled).toBeDefined();
    expect(await snapshots.saveBotsiLink(ADA, { botsiProfileId: 'p' })).toEqual({ botsiProfileId: 'p' });
  });

  test('outlasts temporary access, whatever the retention, and is kept for good while Botsi gives access', async () => {
    const { snapshots } = stores;
    await snapshots.saveTemporaryAccess(ada, { revision: 1, grants: [] });
    await snapshots.erase(ADA, ['adapty']);
    await snapshots.saveBotsiState(bob, botsiStateOf(1), 0);
    passTime(90 * DAY);
    expect((await snapshots.get(ADA)).temporary).toBeDefined();
    passTime(DAY);
    expect([await snapshots.get(ADA), await snapshots.get(BOB)]).toEqual([
      {},
      { botsi: expect.anything(), dirtyFlag: expect.any(String) },
    ]);
  });

  test('is due when its sync schedule says, apart from the users who wait for a provider', async () => {
    const { snapshots, dueUsers } = stores;
    await snapshots.saveSyncState(ADA, syncStateWith({ nextSyncAt: START + 1 }), {});
    await snapshots.saveSyncState(BOB, syncStateWith({ waitingFor: 'botsi' }), {});
    expect(await snapshots.saveSyncState(ADA, syncStateWith(), {})).toBeUndefined();
    const lines = [
      [null, START],
      [null, START + 1],
      ['botsi', START],
    ];
    expect(await Array.fromAsync(lines, (line) => dueUsers.due(...line, 9))).toMatchObject([
      [],
      [{ userKey: ADA }],
      [{ userKey: BOB }],
    ]);
  });
});
