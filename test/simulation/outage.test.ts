// Stories of a store's outage over the real workflows, with the default settings and a clock that moves only when told.
import { expect, test } from 'vitest';
import { isDown } from '../../shared/rules/health/store-outage.ts';
import { finishInvocations, replies, runUntil, send, sendCrowd, submissionOf, work } from './actions.ts';
import { World } from './world.ts';

const MINUTE = 60_000;

const countOf = (world, status) => world.stored.records().filter((record) => record.status === status).length;
const storeIsDown = (world) => isDown(world.stored.health('adapty'), 'paddle', world.now);
const run = (world, ms) => runUntil(world, world.now + ms);
const withBadTokens = (token) => (token.startsWith('txn_bad') ? replies.down : replies.valid);

async function inOutage(count, settings = {}) {
  const world = new World(settings, () => replies.down);
  await sendCrowd(world, 'crowd', count);
  await run(world, MINUTE);
  return world;
}

test.each([20, 200])('%i waiting purchases hold no message, and cost one call every five seconds', async (count) => {
  const world = await inOutage(count);
  const before = world.calls.length;
  await run(world, MINUTE);

  const probes = world.calls.slice(before).map(({ token }) => token);
  expect([probes.length, new Set(probes).size]).toEqual([12, 12]);
  expect(world.queue.map(({ message }) => message)).toEqual([{ kind: 'probe-timer', store: 'paddle' }]);
});

test('after a long outage, all are validated within one probe of the recovery, oldest first', async () => {
  const world = await inOutage(10);
  for (const name of ['later', 'latest']) {
    await sendCrowd(world, name, 10, false);
    await run(world, 20 * MINUTE);
  }
  world.provider = () => replies.valid;
  const before = world.calls.length;
  await run(world, 5000);

  expect([countOf(world, 'validated'), storeIsDown(world)]).toEqual([30, false]);
  const order = world.calls.slice(before + 1).map(({ user }) => user.split(' ')[0]);
  expect(order).toEqual(order.toSorted());
});

test.each(['queue', 'deadLetters'])(
  'a message in %s for a purchase that is parked already is dropped',
  async (name) => {
    const world = await inOutage(10);
    const { id, kind, generation, budgetSpent } = world.stored.records()[0];
    world[name].push({ message: { id, kind, generation }, receives: 0, visibleAt: world.now });
    await run(world, MINUTE);

    expect([...world.queue, ...world.deadLetters].map(({ message }) => message.kind)).toEqual(['probe-timer']);
    expect(world.stored.record(id)).toMatchObject({ isParked: true, budgetSpent });
  },
);

test('a refusal ends an outage too', async () => {
  const world = await inOutage(10);
  world.provider = (token) => (token === 'txn_typo' ? replies.notFound : replies.valid);
  await send(world, submissionOf('ada', 'txn_typo'), true);
  await run(world, 0);
  expect(countOf(world, 'validated')).toBe(10);
});

test('the first to fail, whose retries are ten minutes apart by then, are released with the rest', async () => {
  const world = new World({}, () => replies.down);
  await sendCrowd(world, 'early', 4);
  await run(world, 60 * MINUTE);
  expect(storeIsDown(world)).toBe(false);
  await sendCrowd(world, 'late', 1);
  await run(world, 10_000);

  world.provider = () => replies.valid;
  await run(world, 5000);
  expect(countOf(world, 'validated')).toBe(5);
});

test('a relapse parks the rest again', async () => {
  const world = await inOutage(100);
  const before = world.calls.length;
  world.provider = () => (world.calls.length < before + 20 ? replies.valid : replies.down);
  await run(world, MINUTE);

  expect(storeIsDown(world)).toBe(true);
  expect(world.stored.records().filter(({ isParked }) => isParked)).toHaveLength(80);
  world.provider = () => replies.valid;
  await run(world, 5000);
  expect(countOf(world, 'validated')).toBe(100);
});

test('bad tokens neither hide a recovery nor mark the working store down again', async () => {
  const world = new World({}, () => replies.down);
  await sendCrowd(world, 'bad', 6);
  await run(world, 1000);
  await sendCrowd(world, 'good', 20);
  await run(world, 5000);
  world.provider = withBadTokens;
  await run(world, 40_000);
  expect(countOf(world, 'validated')).toBe(20);

  for (let minute = 0; minute < 30; minute++) {
    await run(world, MINUTE);
    expect(storeIsDown(world)).toBe(false);
  }
});

test('bad tokens among good ones never mark a store down', async () => {
  const world = new World({}, withBadTokens);
  for (let index = 0; index < 9; index++) {
    await sendCrowd(world, `bad${index}`, 1);
    await sendCrowd(world, `good${index}`, 1);
    await run(world, 5 * MINUTE);
  }
  expect(world.writes.filter(({ after }) => after.isParked)).toEqual([]);
});

test('waiting purchases are dead-lettered after the span of their schedule, by way of the dead-letter queue', async () => {
  const world = await inOutage(10, { retry: { maxAttempts: 10 } });
  const spanMs = (5 + 15 + 30 + 60 + 120 + 300 + 3 * 600) * 1000;
  await run(world, spanMs - MINUTE - 10_000);
  expect(countOf(world, 'pending')).toBe(10);
  await run(world, 25_000);

  expect(countOf(world, 'dead_lettered')).toBe(10);
  expect(new Set(world.writes.filter(({ after }) => after.outbox.length > 0).map(({ by }) => by))).toEqual(
    new Set(['dead-letter']),
  );
});

test("a Retry-After holds back the queue for all of its time, even for other users' purchases", async () => {
  const world = new World({}, () => ({ ...replies.limited, retryAfter: '600' }));
  await sendCrowd(world, 'first', 1);
  world.provider = () => replies.valid;
  await sendCrowd(world, 'second', 3);
  await run(world, 599_000);
  expect(world.calls).toHaveLength(1);
  await run(world, 2000);
  expect(countOf(world, 'validated')).toBe(4);
});

test('a caller may try after a minute of a long pause, and a verdict ends the pause', async () => {
  const world = new World({}, () => ({ ...replies.limited, retryAfter: '3600' }));
  await sendCrowd(world, 'first', 3);
  await run(world, 61_000);
  world.provider = () => replies.valid;
  await sendCrowd(world, 'second', 1);
  await run(world, 0);
  expect(countOf(world, 'validated')).toBe(4);
});

test.each(['a purge', 'a crash'])('the sweep restarts a probe timer that %s has lost', async (fault) => {
  const world = await inOutage(10);
  world.advance(5000);
  if (fault === 'a crash') {
    await work(world, 0);
    for (const fate of ['ok', 'crash after']) await world.step(0, fate);
    await finishInvocations(world);
  } else world.queue.splice(0);

  world.provider = () => replies.valid;
  await run(world, 5 * MINUTE);
  expect(countOf(world, 'validated')).toBe(10);
});

test('a dozen bad tokens among steady good ones keep their own schedule, and their three days', async () => {
  const world = new World({}, withBadTokens);
  await sendCrowd(world, 'bad', 12);
  for (let index = 0; index < 180; index++) {
    await sendCrowd(world, `good${index}`, 1);
    await run(world, 20_000);
  }
  expect(countOf(world, 'pending')).toBe(12);
  expect(Math.max(...world.stored.records().map(({ attemptCount }) => attemptCount))).toBeLessThan(20);
});

test('one bad token counts once, however many users send it', async () => {
  const world = new World({ ownership: { paddle: 'provider' } }, withBadTokens);
  for (let user = 0; user < 12; user++) {
    await send(world, submissionOf(`user ${user}`, 'txn_bad'), true);
    await run(world, 1000);
  }
  expect(storeIsDown(world)).toBe(false);
});

test('a body that arrived during a successful call is still tried when a third follows at once', async () => {
  const world = new World({}, () => replies.valid);
  await send(world, submissionOf('ada', 'txn_1', 'first'), true);
  while (world.calls.length === 0) await world.step(0);
  const inFlight = world.held.splice(0);
  await send(world, submissionOf('ada', 'txn_1', 'second'), true);
  await finishInvocations(world);
  world.held.push(...inFlight);
  await finishInvocations(world);

  world.provider = () => replies.notFound;
  await send(world, submissionOf('ada', 'txn_1', 'third'), true);
  await run(world, 1000);
  expect(world.calls.map(({ note }) => note)).toEqual(['first', 'third', 'second']);
});

test("one user's slow bad tokens neither mark the store down nor cost the next payer their attempt", async () => {
  const world = new World({}, (token) => (token.startsWith('txn_bad') ? replies.timeout : replies.valid));
  for (let index = 0; index < 16; index++) {
    await send(world, submissionOf('mallory', `txn_bad${index}`), true);
    await run(world, 1000);
  }
  await run(world, MINUTE);
  expect([storeIsDown(world), world.writes.filter(({ after }) => after.isParked)]).toEqual([false, []]);

  await send(world, submissionOf('ada', 'txn_good'), true);
  await finishInvocations(world);
  expect(countOf(world, 'validated')).toBe(1);
});

async function downThroughBadTokens() {
  const world = new World({}, withBadTokens);
  await sendCrowd(world, 'bad', 16);
  await run(world, 10_000);
  expect(storeIsDown(world)).toBe(true);
  return world;
}

test("the next probe is a purchase that has never been tried, also behind one user's many", async () => {
  const world = await downThroughBadTokens();
  await send(world, submissionOf('ada', 'txn_good'), false);
  await run(world, 100);
  for (let index = 0; index < 16; index++) await send(world, submissionOf('mallory', `txn_bad_more${index}`), false);
  await run(world, 10_000);
  expect(countOf(world, 'validated')).toBe(1);
});

test("the next probe finds a purchase that has never been tried behind many users' that have", async () => {
  const world = await downThroughBadTokens();
  await send(world, submissionOf('ada', 'txn_good'), false);
  await run(world, 100);
  const isAdas = ({ id }) => id === submissionOf('ada', 'txn_good').id;
  world.plantFault = ({ backlog }) => {
    const { parkedLast } = backlog;
    backlog.parkedLast = async (...query) => (await parkedLast(...query)).sort((a, b) => isAdas(a) - isAdas(b));
  };
  await run(world, 10_000);
  expect(countOf(world, 'validated')).toBe(1);
});

test('a stream of new bad tokens does not hide a recovery', async () => {
  const world = await inOutage(5);
  world.provider = withBadTokens;
  for (let index = 0; index < 5; index++) {
    await sendCrowd(world, `bad${index}`, 2, false);
    await run(world, 5000);
  }
  expect(countOf(world, 'validated')).toBe(5);
});
