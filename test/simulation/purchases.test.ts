import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  finishInvocations,
  operate,
  replies,
  runUntil,
  send,
  sendCrowd,
  submissionOf,
  sweep,
  work,
  workDeadLetter,
} from './actions.ts';
import { ALLOWING_FOR_RUNS, RUNS } from './seeds.ts';
import { keyOf } from './stored.ts';
import { World } from './world.ts';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

const healthy = (token) => (token === 'txn_bad' ? replies.notFound : replies.valid);
const choice = fc.nat(20);
const move = (weight, name, ...parameters) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...parameters) });

const movesWith = (...more) =>
  fc.array(
    fc.oneof(
      ...more,
      move(
        5,
        'send',
        fc.constantFrom('ada', 'bob'),
        fc.constantFrom('txn_good', 'txn_good', 'txn_bad'),
        fc.nat(2),
        fc.boolean(),
      ),
      move(30, 'step', choice),
      move(3, 'fault', choice, fc.constantFrom('refused', 'answer lost', 'crash before', 'crash after')),
      move(8, 'deliver', choice),
      move(2, 'deliver dead letter', choice),
      move(1, 'duplicate', choice),
      move(1, 'purge'),
      move(2, 'sweep', fc.boolean()),
      move(3, 'operate', fc.constantFrom('replay', 'dismiss'), choice),
      move(5, 'wait', fc.constantFrom(300, 5000, 11_000, 70_000, 1_000_000)),
      move(
        3,
        'provider',
        fc.constantFrom('healthy', 'notFound', 'notFound', 'noProducts', 'garbage', 'down', 'limited'),
      ),
    ),
    { minLength: 30, maxLength: 300, size: 'max' },
  );

const moves = movesWith();

function play(world, promised, [name, ...parameters]) {
  const pick = (list, index) => list[index % list.length];
  return {
    send: (user, token, note, inline) =>
      send(world, submissionOf(user, token, note), inline, ({ record }) => record && promised.add(record.id)),
    step: (index) => world.step(index),
    fault: (index, fate) => world.step(index, fate),
    deliver: (index) => work(world, index),
    'deliver dead letter': (index) => workDeadLetter(world, index),
    duplicate: (index) =>
      world.queue.length > 0 && world.queue.push({ ...pick(world.queue, index), visibleAt: world.now }),
    purge: () => world.queue.splice(0),
    sweep: (all) => sweep(world, { all }),
    operate: (action, index) =>
      world.stored.records().length > 0 && operate(world, action, pick(world.stored.records(), index)),
    wait: (ms) => world.advance(ms),
    provider: (mood) => Object.assign(world, { provider: mood === 'healthy' ? healthy : () => replies[mood] }),
    outage: async (name) => {
      world.provider = () => replies.down;
      await sendCrowd(world, name, 6, true, ({ record }) => promised.add(record.id));
      world.advance(5000);
    },
  }[name](...parameters);
}

const idOf = ({ user, token }) => submissionOf(user, token).id;

function checkCalls({ calls }) {
  expect(
    calls.filter(({ rivals }) => rivals.length > 0),
    'calls in flight together',
  ).toEqual([]);
  expect(
    calls.filter((call) => !call.ownerships.some(({ purchaseId }) => purchaseId === idOf(call))),
    'calls without ownership',
  ).toEqual([]);
}

function checkWrites({ writes, calls, published, settings: { retry } }) {
  const retriesSinceOpening = new Map();
  for (const { by, before, after } of writes) {
    if (before?.status === 'validated' && after.kind === 'validation')
      expect(after, 'validated is final').toMatchObject({ status: 'validated', request: before.request });

    if (by === 'reconcile' && !after.isParked && after.lease && after.lease.leaseId !== before.lease?.leaseId) {
      const opening = `${keyOf(after)} ${after.openedAt}`;
      // An attempt that went to a refused body is given back, for the sake of the other body.
      retriesSinceOpening.set(opening, Math.min(before.budgetSpent, retriesSinceOpening.get(opening) ?? 0) + 1);
      // One that has waited for its store is limited by its deadline instead.
      if (after.giveUpAt === null)
        expect(retriesSinceOpening.get(opening), 'the budget').toBeLessThanOrEqual(retry.maxAttempts);
      else expect(after.nextAttemptAt ?? 0, 'the deadline').toBeLessThanOrEqual(after.giveUpAt);
      expect(after.updatedAt, 'one schedule').toBeGreaterThanOrEqual(before.nextAttemptAt);
    }
    if (after.isParked)
      expect([after.status, after.nextAttemptAt, after.lastError], 'a parked purchase').toEqual([
        'pending',
        expect.any(Number),
        expect.any(Object),
      ]);
    if (after.status === before?.status || after.status === 'pending') continue;

    if (after.kind === 'revalidation') expect(after.outbox, 'a revalidation has no events').toEqual([]);
    else {
      const event = after.outbox.at(-1);
      expect(event.type).toBe(`purchase.${after.status}`);
      expect(
        published.find(({ id }) => id === event.id),
        'every settlement is published',
      ).toEqual(event);
    }
    if (after.status === 'validated') {
      expect(
        calls.some((call) => call.reply === replies.valid && idOf(call) === after.id),
        "the provider's acceptance",
      ).toBe(true);
    } else if (after.status === 'dead_lettered') {
      if (after.giveUpAt === null) expect(after.budgetSpent, 'dead-lettered early').toBe(retry.maxAttempts);
      else
        expect(after.budgetSpent === retry.maxAttempts || after.updatedAt >= after.giveUpAt, 'gave up early').toBe(
          true,
        );
    } else if (by !== 'dismiss' && after.lastError.status !== 409) {
      expect(after.lastError.kind).toBe('refused');
      expect(after.updatedAt - after.firstRefusedAt, 'rejected early').toBeGreaterThanOrEqual(
        retry.refusalWindowSeconds * 1000,
      );
    }
  }
}

/**
 * Unless the gateway or an operator gave up, or the token is another user's, the latest submission was put to the
 * provider.
 */
function checkSubmissions({ writes, calls, stored }) {
  for (const record of stored.records()) {
    const current = stored.record(record.id, 'revalidation') ?? record;
    const own = writes.filter(({ after }) => after.id === record.id);
    const submission = own.findLast(
      ({ by, before, after }) => by === 'validate' && after.submittedAt !== before?.submittedAt,
    );
    const since = own.slice(own.indexOf(submission));
    const isGivenUp = ({ by, after }) =>
      by === 'dismiss' || after.status === 'dead_lettered' || after.lastError?.status === 409;
    if (since.some(isGivenUp)) continue;
    const { note } = JSON.parse(submission.after.request.body);
    expect(
      calls.some(
        (call) => idOf(call) === current.id && call.note === note && call.writesBefore > writes.indexOf(submission),
      ),
      'the latest submission reached the provider',
    ).toBe(true);
  }
}

function checkEnd(world, promised) {
  const records = world.stored.records();
  expect(world.bug).toBeUndefined();
  expect(
    [...promised].filter((id) => !world.stored.record(id)),
    'lost',
  ).toEqual([]);
  expect(
    records.filter(
      ({ status, outbox, needsRevalidation }) => status === 'pending' || outbox.length > 0 || needsRevalidation,
    ),
    'stuck',
  ).toEqual([]);
  for (const { purchaseId } of world.stored.ownerships()) {
    expect(['validated', 'dead_lettered'], 'an ownership with no live record').toContain(
      world.stored.record(purchaseId)?.status,
    );
  }
}

async function checkRules(settings, outageMs, sequence) {
  const world = new World(settings, healthy);
  const promised = new Set();
  for (const each of sequence) await play(world, promised, each);

  world.provider = () => replies.down;
  await runUntil(world, world.now + outageMs);
  world.provider = healthy;
  await runUntil(world, world.now + 10 * DAY);
  checkEnd(world, promised);
  checkSubmissions(world);

  // Whatever went before, replaying gets a good token to exactly one user, and a bad one to none.
  for (const record of world.stored.records().sort((a, b) => a.status.localeCompare(b.status))) {
    await operate(world, 'replay', record);
    await finishInvocations(world);
  }
  await runUntil(world, world.now + 10 * DAY);
  const sent = (token) => ['ada', 'bob'].map((user) => world.stored.record(idOf({ user, token }))).filter(Boolean);
  const winners = (token) => sent(token).filter(({ status }) => status === 'validated').length;
  expect([winners('txn_good'), winners('txn_bad')]).toEqual([Math.min(1, sent('txn_good').length), 0]);
  checkEnd(world, promised);
  checkCalls(world);
  checkWrites(world);
  return world;
}

test('the rules hold in any interleaving, with a budget small enough to run out', ALLOWING_FOR_RUNS, async () => {
  const retry = fc.record({
    maxAttempts: fc.integer({ min: 1, max: 4 }),
    refusalWindowSeconds: fc.constantFrom(0, 10),
  });
  const property = fc.asyncProperty(retry, fc.constantFrom(0, HOUR), moves, async (retry, outageMs, sequence) => {
    await checkRules({ retry }, outageMs, sequence);
  });
  await fc.assert(property, { numRuns: RUNS });
});

test(
  'the rules hold in any interleaving followed by a three-day outage, with the default settings',
  ALLOWING_FOR_RUNS,
  async () => {
    await fc.assert(
      fc.asyncProperty(moves, async (sequence) => {
        await checkRules({}, 3 * DAY, sequence);
      }),
      { numRuns: RUNS / 10 },
    );
  },
);

test('the rules hold in any interleaving of parking, probes and releases', ALLOWING_FOR_RUNS, async () => {
  const retry = fc.record({
    delaysSeconds: fc.constant([5, 60]),
    maxAttempts: fc.constantFrom(3, 8),
    refusalWindowSeconds: fc.constant(10),
  });
  const sequences = movesWith(
    move(2, 'outage', fc.constantFrom('a', 'b')),
    move(15, 'deliver', choice),
    move(40, 'step', choice),
  );
  const seen = { parked: 0, released: 0, givenUp: 0 };
  const property = fc.asyncProperty(
    retry,
    fc.constantFrom(0, 30_000, 900_000),
    sequences,
    async (retry, outageMs, sequence) => {
      for (const { before, after } of (await checkRules({ retry }, outageMs, sequence)).writes) {
        if (after.isParked && !before?.isParked) seen.parked++;
        if (before?.isParked && !after.isParked && after.status === 'pending')
          seen[after.nextAttemptAt ? 'released' : 'givenUp']++;
      }
    },
  );
  await fc.assert(property, { numRuns: RUNS / 4 });
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(RUNS / 10);
});

async function afterOneSubmission(provider) {
  const world = new World({}, undefined);
  const start = world.now;
  world.provider = (_, now) => provider(now - start);
  const submission = submissionOf('ada', 'txn_1');
  await send(world, submission, true);
  await runUntil(world, start + 10 * DAY);
  const record = world.stored.record(submission.id);
  return { ...record, hours: (record.updatedAt - start) / HOUR, calls: world.calls.length };
}

test('with the defaults, a purchase outlasts a three-day outage unaided', async () => {
  const record = await afterOneSubmission((elapsed) => (elapsed < 3 * DAY ? replies.down : replies.valid));
  expect(record.status).toBe('validated');
  expect(record.attempts).toHaveLength(21);
  expect(Date.parse(record.attempts[0].at)).toBe(record.createdAt);
});

test('with the defaults, a purchase is dead-lettered after 450 attempts and about three days', async () => {
  const { status, calls, hours } = await afterOneSubmission(() => replies.down);
  expect([status, calls]).toEqual(['dead_lettered', 450]);
  expect(hours).toBeCloseTo(74, -1);
});

test('with the defaults, a token that is not found for two minutes after checkout is validated', async () => {
  expect((await afterOneSubmission((elapsed) => (elapsed < 120_000 ? replies.notFound : replies.valid))).status).toBe(
    'validated',
  );
});

test('with the defaults, a token that is never found is rejected once 15 minutes have passed', async () => {
  const { status, hours } = await afterOneSubmission(() => replies.notFound);
  expect(status).toBe('rejected');
  expect(hours * 60).toBeGreaterThanOrEqual(15);
  expect(hours * 60).toBeLessThan(28);
});

test('a purchase that is sent again with its budget just spent gets a new one', async () => {
  const world = new World({ retry: { maxAttempts: 1 } }, () => replies.down);
  const submission = submissionOf('ada', 'txn_1');
  for (const inline of [true, false]) {
    await send(world, submission, inline);
    await finishInvocations(world);
  }
  world.provider = healthy;
  await runUntil(world, world.now + DAY);
  expect(world.stored.record(submission.id).status).toBe('validated');
});

test('a body that arrives during a call that is refused gets an attempt of its own', async () => {
  const world = new World({ retry: { refusalWindowSeconds: 0 } }, () => replies.notFound);
  await send(world, submissionOf('ada', 'txn_1', 'first'), true);
  while (world.calls.length === 0) await world.step(0);
  const inFlight = world.held.splice(0);
  await send(world, submissionOf('ada', 'txn_1', 'second'), true);
  await finishInvocations(world);

  world.held.push(...inFlight);
  world.provider = healthy;
  await runUntil(world, world.now + DAY);
  expect(world.calls.map(({ note }) => note)).toEqual(['first', 'second']);
  expect(world.stored.records()).toMatchObject([{ status: 'validated' }]);
});
