// Lives of App Store subscriptions whose notifications are lost, late and repeated, judged against a model of the
// store.
import { expect, test } from 'vitest';
import { playAppleLife } from './lives/apple-life.ts';
import { ALLOWING_FOR_RUNS, IS_LONG_RUN, RUNS, seeds, testPlantedFaults } from './seeds.ts';

const LIVES = RUNS / 2;

const SITUATIONS = [
  ...['renewal', 'offer', 'upgrade', 'cancel', 'lapse', 'grace', 'billing retry', 'recovery', 'resubscribe'],
  ...['refund', 'refund of an earlier period', 'reversal', 'old copy sent', 'lost', 'repeated', 'overtaken', 'crash'],
  ...['upgrade after an early renewal', 'seats', 'refund of some seats', 'Botsi lags'],
  ...['exactly yes', 'exactly no', 'exactly in grace', 'behind', 'the listener agrees'],
];

test('a user with signed data gets what the store says', ALLOWING_FOR_RUNS, async () => {
  const seen = [];
  for (const seed of seeds(LIVES)) {
    const life = await playAppleLife(seed);
    if (life.broken) expect.fail(life.broken);
    seen.push(...life.seen);
  }
  const isRare = (situation) => seen.filter((each) => each === situation).length < LIVES / 50;
  if (IS_LONG_RUN) expect(SITUATIONS.filter(isRare), 'situations in under 2% of lives').toEqual([]);
});

testPlantedFaults(playAppleLife, {
  'the check differs: notifications reach no user': ({ tokenUsers }) => {
    tokenUsers.usersOfToken = async () => [];
  },
  'the check differs: the last to arrive wins': ({ appleData, now }) => {
    const { saveAppleData } = appleData;
    const stamped = ({ transactions, ...rest }) => ({
      ...rest,
      transactions: transactions.map((each) => ({ ...each, signedAt: now() })),
    });
    appleData.saveAppleData = (key, { revision, data }) => saveAppleData(key, { revision, data: stamped(data) });
  },
  'the check differs: a lagging Botsi is not asked again': (ports) => {
    ports.settings = { ...ports.settings, botsi: { ...ports.settings.botsi, recheckSeconds: null } };
  },
  'the listener differs: a notification sets no dirty flag': ({ snapshots }, invocation) => {
    const { saveBotsiState } = snapshots;
    if (invocation === 'notification')
      snapshots.saveBotsiState = (user, ...rest) => saveBotsiState({ ...user, skipsDirtyFlag: true }, ...rest);
  },
});
