// Lives of App Store subscriptions whose notifications are lost, late and repeated, judged against a model of the store.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { playAppleLife } from './lives/apple-life.ts';

const LIVES = Number(process.env.RUNS ?? 400) / 2;
const seeds = (numRuns) => fc.sample(fc.noBias(fc.nat()), { numRuns });

const SITUATIONS = [
  ...['renewal', 'offer', 'upgrade', 'cancel', 'lapse', 'grace', 'billing retry', 'recovery', 'resubscribe'],
  ...['refund', 'refund of an earlier period', 'reversal', 'old copy sent', 'lost', 'repeated', 'overtaken', 'crash'],
  ...['exactly yes', 'exactly no', 'exactly in grace', 'behind', 'the listener agrees'],
];

test('a user with signed data gets what the store says', { timeout: 600_000 }, async () => {
  const seen = [];
  for (const seed of seeds(LIVES)) {
    const life = await playAppleLife(seed);
    if (life.broken) expect.fail(life.broken);
    seen.push(...life.seen);
  }
  const isRare = (situation) => seen.filter((each) => each === situation).length < LIVES / 50;
  expect(SITUATIONS.filter(isRare), 'situations in under 2% of lives').toEqual([]);
});

const PLANTED_FAULTS = {
  'the check differs: notifications reach no user': ({ snapshots }) => {
    snapshots.usersOfToken = async () => [];
  },
  'the check differs: the last to arrive wins': ({ snapshots, now }) => {
    const { saveAppleData } = snapshots;
    const stamped = ({ transactions, ...rest }) => ({
      ...rest,
      transactions: transactions.map((each) => ({ ...each, signedAt: now() })),
    });
    snapshots.saveAppleData = (key, { revision, data }) => saveAppleData(key, { revision, data: stamped(data) });
  },
  'the listener differs: a notification leaves no mark': ({ snapshots }, invocation) => {
    const { saveBotsiState } = snapshots;
    if (invocation === 'notification')
      snapshots.saveBotsiState = (user, ...rest) => saveBotsiState({ ...user, leavesNoMark: true }, ...rest);
  },
};

test.each(Object.entries(PLANTED_FAULTS))('a planted fault is caught: %s', async (name, plantFault) => {
  const [verdict] = name.split(':');
  let broken = '';
  for (const seed of seeds(300)) {
    ({ broken = '' } = await playAppleLife(seed, plantFault));
    if (broken.startsWith(verdict)) break;
  }
  expect(broken.slice(0, verdict.length)).toBe(verdict);
});
