// Whole lives of subscriptions in all four stores, over the real workflows, judged against a model of the truth.
import { expect, test } from 'vitest';
import { playLife } from './lives/random-life.ts';
import { ALLOWING_FOR_RUNS, IS_LONG_RUN, RUNS, seeds, testPlantedFaults } from './seeds.ts';

const LIVES = RUNS * 0.75;

const inEveryStore = ['renewal', 'cancel', 'lapse', 'grace', 'hold', 'refund', 'resubscribe', 'revalidation queued'];
const SITUATIONS = [
  ...inEveryStore.flatMap((event) => ['paddle', 'stripe', 'app_store', 'play_store'].map((at) => `${event} in ${at}`)),
  ...['levels', 'paid', 'always paid'].map((form) => `Botsi answers with ${form}`),
  ...['lifetime', 'unexpired', 'grace_period', 'assumed_renewal', 'unexpired stale', 'expired stale', 'unknown'].map(
    (answer) => `a payer hears ${answer}`,
  ),
  ...['expired', 'none', 'buy trial', 'buy coins', 'send by profile', 'validation another_users', 'deleted', 'recheck'],
  ...[
    'validation dead-lettered',
    'revalidation dead-lettered',
    'replay',
    'record expired',
    'an expired snapshot stays in the table',
  ],
  ...['overlap', 'answer lost', 'crash before', 'crash after'],
  ...['event received', 'loss received', 'access message lost', 'access message duplicated'],
  ...['a listener agrees on yes', 'a listener agrees on no', 'a listener knows of a return'],
  ...['a transfer around an outage', 'a no from the snapshot', 'a temporary yes', 'temporary access ended'],
  ...['a payer is let in provisionally', 'a stranger is let in', 'provisional loss received'],
  ...['the subscriber agrees on yes', 'the subscriber agrees on no', 'a profile was created late'],
];

test('the promises hold through whole lives', ALLOWING_FOR_RUNS, async () => {
  const seen = [];
  for (const seed of seeds(LIVES)) {
    const life = await playLife(seed);
    if (life.broken) expect.fail(life.broken);
    seen.push(...life.seen);
  }
  const isRare = (situation) => seen.filter((each) => each === situation).length < LIVES / 100;
  if (IS_LONG_RUN) expect(SITUATIONS.filter(isRare), 'situations in under 1% of lives').toEqual([]);
});

const savingProvisional =
  (changes) =>
  ({ snapshots }, invocation) => {
    const { saveProvisionalAccess } = snapshots;
    snapshots.saveProvisionalAccess = (user, state, over) =>
      saveProvisionalAccess({ ...user, skipsDirtyFlag: invocation === 'follow' }, { ...state, ...changes }, over);
  };

const neverSyncedAgain = (state) => ({ ...state, syncSchedule: { ...state.syncSchedule, nextSyncAt: null } });

testPlantedFaults(playLife, {
  'a payer got a current "no"': ({ records }) => {
    records.openOfUser = async () => ({ open: [], count: 0 });
  },
  'a wrong "yes" outlasted its bound': (ports) => {
    ports.settings = { ...ports.settings, botsi: { ...ports.settings.botsi, recheckSeconds: 5 * 86_400 } };
  },
  'a payer got a current "no": a request for a profile is not kept': ({ profileRequests }) => {
    profileRequests.keep = async () => undefined;
  },
  'an unknown outlasted its cause': ({ snapshots }) => {
    const { saveBotsiState } = snapshots;
    const neverEnding = (state) =>
      state.recheck ? { ...state, recheck: { ...state.recheck, endsBy: Date.UTC(9999, 0) } } : state;
    snapshots.saveBotsiState = (user, state, replacing) => saveBotsiState(user, neverEnding(state), replacing);
  },
  'a submission was lost': ({ records }) => {
    const { put } = records;
    records.put = async (record, replacing) => record.kind === 'revalidation' || put(record, replacing);
  },
  'an older submission took the purchase back': ({ ownerships }) => {
    ownerships.submissions = async () => [];
  },
  'a payer was revoked': ({ providers: { adapty } }, invocation) => {
    if (invocation === 'follow') adapty.readLevels = async () => ({ outcome: 'absent' });
  },
  'the subscriber disagrees with the check': ({ accessTopic }) => {
    const { publish } = accessTopic;
    accessTopic.publish = async (event) => event.levels.some(({ active }) => active) && publish(event);
  },
  'an event reported no change': ({ snapshots, now }) => {
    const { saveSyncState } = snapshots;
    snapshots.saveSyncState = (key, next, over) =>
      saveSyncState(
        key,
        over.dirtyFlag ? { ...next, lastEvent: { ...next.lastEvent, sequence: now(), isPublished: false } } : next,
        over,
      );
  },
  'a listener disagrees with the stores: no sync checks for a return': ({ snapshots }) => {
    const { saveSyncState } = snapshots;
    const isOver = ({ lastEvent: { levels }, syncSchedule: { waitingFor, hasUnknownLevel } }) =>
      !waitingFor && !hasUnknownLevel && !levels.some(({ active }) => active);
    snapshots.saveSyncState = (key, next, over) =>
      saveSyncState(key, isOver(next) ? neverSyncedAgain(next) : next, over);
  },
  'a listener disagrees with the stores: a write sets no dirty flag': ({ snapshots }) => {
    for (const name of ['saveAdaptyProfile', 'saveBotsiState', 'saveTemporaryAccess']) {
      const save = snapshots[name];
      snapshots[name] = (user, ...rest) => save({ ...user, skipsDirtyFlag: true }, ...rest);
    }
    snapshots.markDirty = ({ userKey }) => snapshots.get(userKey);
  },
  'a payer was shut out: only the queue gives provisional access': ({ snapshots }, invocation) => {
    if (invocation === 'validate') snapshots.saveProvisionalAccess = ({ userKey }) => snapshots.get(userKey);
  },
  'a payer was shut out: the limit is too short': (ports) => {
    ports.settings = { ...ports.settings, access: { ...ports.settings.access, provisionalSeconds: 12 * 3600 } };
  },
  'a stranger had more than one limit: nobody waits 30 days': savingProvisional({ unconfirmed: undefined }),
  'a stranger had more than one limit: a new token extends it': savingProvisional({ startedAt: undefined }),
  'a listener kept a provisional level: its end waits for the provider': ({ snapshots }) => {
    const { saveSyncState } = snapshots;
    snapshots.saveSyncState = (key, next, over) =>
      saveSyncState(key, next.lastEvent.withoutProvisional ? neverSyncedAgain(next) : next, over);
  },
});
