// Short lives that each pin down one way to break a promise. `Life` judges every check in them.
import { expect, test } from 'vitest';
import { userKeyOf } from '../../shared/contract/purchase-id.ts';
import { eraseUser } from '../../shared/workflows/erasure/erase-user.ts';
import { transferPurchase } from '../../shared/workflows/purchases/operator-actions.ts';
import { finishInvocations, OPERATOR } from './actions.ts';
import { Life } from './lives/life.ts';
import { DAY, MINUTE } from './lives/subscription.ts';

async function buy(life, store, product = 'monthly') {
  const purchase = life.buy('ada', store, product);
  await life.send(purchase);
  await life.wait(MINUTE);
  return purchase;
}

async function answerAfter(life, ms) {
  await life.wait(ms);
  await life.check('ada');
  await finishInvocations(life.world);
  expect(life.broken).toBeUndefined();
  return life.answer;
}

test('a lapsed purchase does not speak for another that Botsi has not been asked about', async () => {
  const life = new Life({ botsiForm: 'paid' });
  await buy(life, 'app_store');
  (await buy(life, 'play_store')).cancel();
  expect(await answerAfter(life, 32 * DAY)).toBe('assumed_renewal');
  expect(await answerAfter(life, 6 * MINUTE)).toBe('assumed_renewal');
  expect(await answerAfter(life, 30 * DAY)).toBe('expired stale');
});

test('a cancelled subscription does not hide one that renews', async () => {
  const life = new Life();
  await buy(life, 'app_store');
  (await buy(life, 'play_store')).cancel();
  expect(await answerAfter(life, 29.9 * DAY)).toBe('unexpired');
  expect(await answerAfter(life, 0.2 * DAY)).toBe('unexpired');
});

test('a "yes" that waits its turn for a recheck is stale', async () => {
  const life = new Life({ botsiForm: 'paid' });
  (await buy(life, 'app_store')).refund(life.world.now);
  (await buy(life, 'play_store', 'forever')).refund(life.world.now);
  expect(await answerAfter(life, 2 * DAY)).toBe('lifetime stale');
  expect(await answerAfter(life, 6 * MINUTE)).toBe('expired');
});

test('a subscription comes back from account hold, though a later purchase was refunded', async () => {
  const life = new Life({ botsiForm: 'paid' });
  const held = Object.assign(await buy(life, 'play_store'), { cardWorks: false });
  expect(await answerAfter(life, 34 * DAY)).toBe('expired');
  (await buy(life, 'app_store')).refund(life.world.now);
  held.resubscribe(life.world.now);
  await answerAfter(life, 2 * DAY);
  expect(await answerAfter(life, 6 * MINUTE)).toBe('assumed_renewal');
});

test("the refund of a second subscription does not cost the first its time for Adapty's lag", async () => {
  const life = new Life();
  const first = await buy(life, 'paddle');
  await life.wait(DAY);
  (await buy(life, 'paddle')).refund(life.world.now);
  expect(await answerAfter(life, DAY)).toBe('unexpired');
  expect(await answerAfter(life, first.expiresAt + MINUTE - life.world.now)).toBe('assumed_renewal');
});

test('a level that ended at Adapty does not make a stale "no" from Botsi current', async () => {
  const life = new Life({ botsiForm: 'paid' });
  await buy(life, 'app_store');
  await life.wait(10 * DAY);
  (await buy(life, 'paddle')).cancel();
  expect(await answerAfter(life, 55 * DAY)).toBe('expired stale');
});

test('a check whose first read of the table fails does not pass an old Botsi level for current', async () => {
  const life = new Life();
  (await buy(life, 'play_store')).refund(life.world.now);
  await life.wait(2 * DAY);
  await life.check('ada');
  await life.world.step(0, 'refused');
  await finishInvocations(life.world);
  expect(life.answer).toBe('unexpired stale');
});

const snapshotOf = ({ world }) => world.stored.snapshot(userKeyOf('ada'));

/** Lets what is under way go on until `isReached`, and then crash. */
async function crashWhen({ world }, isReached) {
  while (world.held.length > 0 && !isReached()) await world.step(0);
  world.held.length = 0;
}

async function subscriberSeesAccessAfter(life, ms) {
  await life.wait(ms);
  expect(life.broken).toBeUndefined();
  return life.subscriber.hasAccess('ada');
}

test('a payer is not revoked while one of their purchases waits its turn for a recheck', async () => {
  const life = new Life({ botsiForm: 'paid', hasSubscriber: true });
  const held = Object.assign(await buy(life, 'play_store'), { cardWorks: false });
  expect(await subscriberSeesAccessAfter(life, 40 * DAY)).toBe(false);
  const other = await buy(life, 'app_store', 'forever');
  held.resubscribe(life.world.now);
  other.refund(life.world.now);
  await life.wait(2 * DAY);
  await life.check('ada');
  expect(await subscriberSeesAccessAfter(life, DAY)).toBe(true);
});

test('a change that a check stored just before it crashed is published all the same', async () => {
  const life = new Life({ hasSubscriber: true });
  const purchase = await buy(life, 'paddle');
  purchase.cancel();
  expect(await subscriberSeesAccessAfter(life, 32 * DAY)).toBe(false);
  purchase.resubscribe(life.world.now);
  await life.check('ada');
  await crashWhen(life, () => snapshotOf(life).adapty.levels[0].expiresAt > life.world.now);
  expect(await subscriberSeesAccessAfter(life, 2 * MINUTE)).toBe(true);
});

test('the access worker finishes an erasure that crashed, and does not fetch the user again', async () => {
  const life = new Life({ hasSubscriber: true });
  await buy(life, 'paddle');
  life.submissions[0].mayBeErased = true;
  await life.world.invoke('erase', (ports, deadline) => eraseUser(ports, 'ada', { force: true, by: 'me', deadline }));
  await crashWhen(life, () => snapshotOf(life).erasedAt);
  expect(await subscriberSeesAccessAfter(life, 31 * DAY)).toBe(false);
  expect(snapshotOf(life)).toEqual({});
});

test.each([
  ['the user was erased just before', (life) => life.delete('ada'), () => undefined],
  ['a check read the profile while it was queued', () => undefined, (life) => life.check('ada')],
])('a purchase whose profile was not stored is published, though %s', async (_, before, meanwhile) => {
  const plantFault = ({ snapshots }, invocation) => {
    if (invocation === 'reconcile') snapshots.saveAdaptyProfile = () => Promise.reject(new Error('refused'));
  };
  const life = new Life({ hasSubscriber: true, plantFault });
  await before(life);
  await life.wait(MINUTE);
  await life.send(life.buy('ada', 'paddle', 'monthly'), { inline: false });
  await finishInvocations(life.world);
  await meanwhile(life);
  expect(await subscriberSeesAccessAfter(life, 10 * MINUTE)).toBe(true);
});

test("a transfer's former owner gets an event, with no check", async () => {
  const life = new Life({ hasSubscriber: true });
  const { world } = life;
  await life.send(await buy(life, 'paddle'), { user: 'bob' });
  expect(await subscriberSeesAccessAfter(life, MINUTE)).toBe(true);
  const refused = world.stored.currentRecords().find(({ customerUserId }) => customerUserId === 'bob');
  await world.invoke('transfer', (ports) => transferPurchase(ports, refused, OPERATOR));
  expect([await subscriberSeesAccessAfter(life, 2 * MINUTE), life.subscriber.hasAccess('bob')]).toEqual([false, true]);
});

/** Holds up what is under way, until the returned function is called. */
function pause({ world }) {
  const paused = world.held.splice(0);
  return () => world.held.push(...paused);
}

test("an erasure that overtakes the read of a buyer's profile is not undone", async () => {
  const life = new Life({ hasSubscriber: true });
  const { world } = life;
  await life.send(life.buy('ada', 'stripe', 'monthly'));
  life.submissions[0].mayBeErased = true;
  while (world.stored.currentRecords()[0]?.status !== 'validated') await world.step(0);
  const resume = pause(life);
  await world.invoke('erase', (ports, deadline) => eraseUser(ports, 'ada', { force: true, by: 'me', deadline }));
  await finishInvocations(world);
  resume();
  expect([await subscriberSeesAccessAfter(life, 10 * MINUTE), snapshotOf(life).customerUserId]).toEqual([
    false,
    undefined,
  ]);
});

test('a sync that finds a first purchase publishes it, though an overlapping sync found none', async () => {
  const life = new Life({ hasSubscriber: true });
  const { world, model } = life;
  const userKey = userKeyOf('ada');
  await world.invoke('webhook', ({ snapshots }) => snapshots.setOutdated({ userKey, customerUserId: 'ada' }));
  await finishInvocations(world);
  world.accessQueue.push(userKey, userKey);
  await life.follow();
  await world.step(0);
  const resume = pause(life);
  await life.follow();
  await finishInvocations(world);
  expect(snapshotOf(life).customerUserId).toBeUndefined();

  const { token } = life.buy('ada', 'paddle', 'monthly');
  model.adapty('validate', { body: JSON.stringify({ customer_user_id: 'ada', paddle_token: token }) }, world.now);
  resume();
  expect(await subscriberSeesAccessAfter(life, MINUTE)).toBe(true);
});

test('deleting an Adapty profile publishes no loss while an App Store purchase is on its way', async () => {
  const life = new Life({ hasSubscriber: true });
  await buy(life, 'paddle');
  life.model.setOutages({ botsi: true }, life.world.now);
  await buy(life, 'app_store');
  await life.delete('ada');
  expect(await subscriberSeesAccessAfter(life, MINUTE)).toBe(true);
});

test("a submission under only their profile is no transfer away from its user, though the profile's end of the link has expired", async () => {
  const life = new Life({ sharing: 'transfer' });
  const purchase = await buy(life, 'play_store', 'forever');
  await life.wait(100 * DAY);
  await life.send(purchase, { byProfile: true });
  await life.wait(MINUTE);
  expect(snapshotOf(life).botsi.purchases.map(({ transferredAt }) => transferredAt)).toEqual([undefined]);
});

test('a check that overlaps the submission with which a user takes a purchase back does not end it again', async () => {
  const life = new Life({ botsiForm: 'paid', sharing: 'transfer' });
  const purchase = await buy(life, 'play_store', 'forever');
  await life.send(purchase, { user: 'bob' });
  await life.wait(DAY);

  // The submission has stored Ada's purchase, and has yet to store that the token is hers again.
  await life.send(purchase);
  while (snapshotOf(life).botsi.purchases[0].transferredAt) await life.world.step(0);
  const resume = pause(life);
  await life.check('ada', { noCache: true });
  await finishInvocations(life.world);
  resume();
  expect(await answerAfter(life, 2 * DAY)).toBe('lifetime');
});

test('a payer is not revoked when a recheck overlaps the transfer of a purchase that hides their other one', async () => {
  const life = new Life({ sharing: 'transfer', hasSubscriber: true });
  await buy(life, 'app_store');
  const lent = await buy(life, 'play_store', 'forever');
  await life.wait(10 * MINUTE);

  // Botsi has moved the purchase to Bob, which is not stored yet. Ada's recheck moves it back, and so lists it for her.
  await life.send(lent, { user: 'bob' });
  while (!lent.holders.has('bob')) await life.world.step(0);
  const resume = pause(life);
  await life.check('ada', { noCache: true });
  await finishInvocations(life.world);
  resume();
  expect([await subscriberSeesAccessAfter(life, MINUTE), await subscriberSeesAccessAfter(life, DAY)]).toEqual([
    true,
    true,
  ]);
});
