import { readSubmission } from '../../shared/contract/submission.ts';
import { sweepAt } from '../../shared/rules/purchases/retry-schedule.ts';
import { acceptPurchase } from '../../shared/workflows/purchases/accept-purchase.ts';
import { dismissPurchase, replayPurchase } from '../../shared/workflows/purchases/operator-actions.ts';
import { handleProbeTimer } from '../../shared/workflows/purchases/probe-timer.ts';
import { handleDeadLetter } from '../../shared/workflows/purchases/replace-lost-messages.ts';
import { retryPurchase } from '../../shared/workflows/purchases/retry-purchase.ts';
import { sweepBacklog } from '../../shared/workflows/purchases/sweep-backlog.ts';

const refusal = (error_code) => ({ outcome: 'answer', status: 400, body: { errors: ['No'], error_code } });

export const replies = {
  valid: { outcome: 'answer', status: 200, body: { data: { profile_id: 'p' } } },
  notFound: refusal('invalid_paddle_credentials_or_purchase_not_found'),
  noProducts: refusal('no_products_found'),
  garbage: { outcome: 'answer', status: 200, body: {} },
  down: { outcome: 'failure', cause: 'unavailable', status: 500, message: '500' },
  timeout: { outcome: 'failure', cause: 'timeout', status: null, message: 'no answer' },
  limited: { outcome: 'failure', cause: 'rate_limit', status: 429, message: '429', retryAfter: '90' },
};

export const OPERATOR = { name: 'tester', kind: 'operator' };

export const submissionOf = (user, token, note = 0) =>
  readSubmission.paddle({ customer_user_id: user, paddle_token: token, note });

export function send(world, submission, inline, onAnswer = () => undefined) {
  return world.invoke('validate', async (services, deadline) =>
    onAnswer(await acceptPurchase(services, submission, { inline, deadline })),
  );
}

/** Enough different purchases to mark a failing store down. Each is answered before the next is sent. */
export async function sendCrowd(world, name, count, inline = true, onAnswer) {
  const others = world.held.splice(0);
  for (let index = 0; index < count; index++) {
    await send(world, submissionOf(`${name} ${index}`, `txn_${name}_${index}`), inline, onAnswer);
    await finishInvocations(world);
  }
  world.held.push(...others);
}

export const work = (world, choice) =>
  world.deliver('queue', choice, 'reconcile', (ports, message, deadline) =>
    message.kind === 'probe-timer'
      ? handleProbeTimer(ports, message.store, deadline)
      : retryPurchase(ports, message, deadline),
  );

export const workDeadLetter = (world, choice) =>
  world.deliver('deadLetters', choice, 'dead-letter', async (ports, message) =>
    message.kind === 'probe-timer' ? { outcome: 'done' } : handleDeadLetter(ports, message),
  );

export const sweep = (world, { all = false } = {}) =>
  world.invoke('sweep', (ports, deadline) => sweepBacklog(ports, { all, deadline }));

export function operate(world, action, record) {
  return world.invoke(action, (services) =>
    ({ replay: replayPurchase, dismiss: dismissPurchase })[action](services, record, OPERATOR),
  );
}

export async function finishInvocations(world) {
  while (world.held.length > 0) await world.step(0);
}

/** Lets everything happen with no faults, until nothing is left to do or the clock reaches `until`. */
export async function runUntil(world, until) {
  for (let turns = 0; turns < 50_000; turns++) {
    await finishInvocations(world);
    if ((await work(world, 0)) || (await workDeadLetter(world, 0))) continue;
    const records = world.stored.records();
    const isUnwatched =
      records.some(({ isParked }) => isParked) && !world.queue.some(({ message }) => message.kind === 'probe-timer');
    const nextSweep = Math.min(
      isUnwatched ? world.now + 60_000 : Number.POSITIVE_INFINITY,
      ...records.map((record) => (sweepAt(record) ?? Number.POSITIVE_INFINITY) + 1),
    );
    const next = Math.min(nextSweep, ...[...world.queue, ...world.deadLetters].map(({ visibleAt }) => visibleAt));
    if (next > until) return world.advance(Math.max(0, until - world.now));
    world.advance(Math.max(0, next - world.now));
    if (next === nextSweep) await sweep(world);
  }
  throw new Error('The purchases never come to rest');
}
