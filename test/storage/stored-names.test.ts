// Earlier releases read these items and messages during a deploy, so the names in them must stay as they were released.
import { expect, test } from 'vitest';
import { decodeMessage, encodeMessage } from '../../shared/aws/message-format.ts';
import { HEALTHY, withStore } from '../../shared/rules/health/provider-health.ts';
import { ADA, botsiStateOf, levelOf, recordOf, START, syncStateWith } from './samples.ts';
import { useStores } from './support.ts';

const stores = useStores();
const ada = { userKey: ADA, customerUserId: 'ada' };
const storedItem = () => stores.memory.items()[0];

test("a purchase's record is stored under the released names, and read back under today's", async () => {
  const record = {
    ...recordOf('ada', 'txn_1'),
    submittedAt: 1,
    request: { body: '{}', tokens: ['txn_1'], firstSubmittedAt: 2 },
    provisional: { levels: ['premium'], submittedAt: 3 },
    lease: { leaseId: 'a', until: 4 },
    needsRevalidation: true,
    needsAccessSync: true,
  };
  await stores.records.put(record, undefined);

  expect(storedItem()).toMatchObject({
    sentAt: 1,
    request: { firstSentAt: 2 },
    provisional: { sentAt: 3 },
    lease: { holder: 'a' },
    owesRevalidation: true,
    owesAccessEvent: true,
  });
  expect(await stores.records.get(record)).toMatchObject(record);
});

test("a snapshot is stored under the released names, and read back under today's", async () => {
  const { snapshots } = stores;
  const state = botsiStateOf(1);
  const apple = {
    proof: null,
    paid: [{ id: '1', reportedProductId: 'monthly' }],
    reportedRefund: { level: levelOf('premium'), asOf: 1 },
    data: { transactions: [] },
  };
  const purchases = [{ ...state.purchases[0], submittedAt: 2, transferredAt: 3, notifiedAt: 4, apple }];
  const grant = { id: 'p', kind: 'validation', store: 'paddle', environment: null, levels: [], submittedAt: 5 };
  const syncState = syncStateWith({ nextSyncAt: 6, syncedAt: 7, hasUnknownLevel: true });
  const allSettled = { at: START, lastSubmittedAt: 8 };
  await snapshots.saveSyncState(ADA, syncState, {});
  await snapshots.saveBotsiState(ada, { ...state, purchases, sandboxProducts: ['trial'] }, 0);
  await snapshots.saveProvisionalAccess(ada, { revision: 0, grants: [grant] }, {});
  await snapshots.saveAllSettled(ADA, allSettled);
  await snapshots.recordSubmission(ADA, 9);

  const storedApple = { paid: [{ listedProductId: 'monthly' }], listedRefund: { asOf: 1 } };
  expect(storedItem()).toMatchObject({
    botsiDetails: { purchases: [{ sentAt: 2, movedAt: 3, noticedAt: 4, apple: storedApple }] },
    botsiSandboxProducts: new Set(['trial']),
    provisionalAccess: { grants: [{ sentAt: 5 }] },
    accessFeed: { revision: 1, sequence: 0, lookAt: 6, lookedAt: 7, isInDoubt: true },
    allSettled: { lastSendAt: 8 },
    lastSendAt: 9,
    lookMark: expect.any(String),
  });
  expect(await snapshots.get(ADA)).toMatchObject({
    ...syncState,
    botsi: { purchases: [{ submittedAt: 2, transferredAt: 3, notifiedAt: 4, apple }] },
    provisional: { grants: [grant] },
    allSettled,
    lastSubmittedAt: 9,
    dirtyFlag: expect.any(String),
  });
});

test("a store's probe timer keeps its released names, in the provider's health and in the queue", async () => {
  await stores.health.put('adapty', withStore({ ...HEALTHY, revision: 1 }, 'paddle', { probeTimerAt: 1 }));
  expect(storedItem().stores.paddle.nextWatchAt).toBe(1);
  expect((await stores.health.read('adapty')).stores.paddle.probeTimerAt).toBe(1);

  const message = { kind: 'probe-timer', store: 'paddle' };
  expect(JSON.parse(encodeMessage(message))).toEqual({ formatVersion: 2, kind: 'watch', store: 'paddle' });
  expect(decodeMessage(encodeMessage(message))).toEqual(message);
});
