// Sends purchases through the local run while half of all provider calls fail, the webhook's receiver goes down again
// and again, and the whole run is killed three times. Then compares the gateway's records, and the receiver's, with the
// simulated providers'.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { program } from 'commander';
import pLimit from 'p-limit';
import { wholeNumber } from '../../cli/arguments.ts';
import { validateMethods } from '../../cli/import/send.ts';
import { startProgress } from '../../cli/output.ts';
import { PurchaseGatewayClient } from '../../client/client.ts';
import { startDev } from '../support/processes.ts';
import { startReceiver } from '../support/receiver.ts';
import { botsiProfileFor, providerFor, STORES, validationFor } from '../support/requests.ts';
import {
  accessAtProviders,
  LISTENED_TERM_SECONDS,
  listenedToFor,
  SHORT_TERM_SECONDS,
  subscribersFor,
  usersWithWrongAccess,
} from './subscribers.ts';

const { count } = program.option('--count <n>', 'purchases to send', wholeNumber(100, 100_000), 10_000).parse().opts();

/** About ten purchases each, all in one store. */
const USERS = STORES.length * Math.ceil(count / 10 / STORES.length);
const SENDERS = 24;
const KILLS = 3;
const PAUSE_BEFORE_CHANGE_MS = 3000;
const MOST_SENDS = 200;
const LONGEST_DRAIN_MS = 10 * 60_000;
/** Counted from the end of the outages. It allows for a sweep that probes a provider, and those that follow. */
const LONGEST_SETTLING_MS = 4 * 60_000;
/** The receiver is down for the first part of each period. */
const RECEIVER_OUTAGE = { periodMs: 20_000, downMs: 5000 };
/** Each with its share of all calls. They add up to a half. */
const FAULTS = [
  [{ status: 500 }, 0.3],
  [{ status: 429 }, 0.05],
  [{ mode: 'html' }, 0.05],
  [{ mode: 'reset' }, 0.095],
  [{ mode: 'hang' }, 0.005],
];

const receiver = await startReceiver();
let failedDeliveries = 0;
receiver.misbehave = (_attempt, response) => {
  if ((Date.now() - startedAt) % RECEIVER_OUTAGE.periodMs >= RECEIVER_OUTAGE.downMs) return false;
  // One in 500 is left hanging.
  if (++failedDeliveries % 500 === 0) return true;
  return failedDeliveries % 2 ? response.writeHead(503).end() : response.socket.resetAndDestroy();
};

const scratch = mkdtempSync(join(tmpdir(), 'purchase-gateway-soak-'));
const config = join(scratch, 'config.json');
writeFileSync(
  config,
  JSON.stringify({
    providerTimeoutSeconds: 2,
    retry: { delaysSeconds: [1, 2], refusalWindowSeconds: 5 },
    access: { renewalGraceSeconds: 5 },
    events: { url: receiver.url },
  }),
);

async function start() {
  const run = await startDev(['--port', '0', '--data-dir', join(scratch, 'data'), '--config', config]);
  const { url, operator_key: key, signing_secret } = run.ready;
  receiver.secret = signing_secret;
  const local = async (path, init) => (await (await fetch(`${url}/_local/${path}`, init)).json()).data;
  return { ...run, local, client: new PurchaseGatewayClient({ url, key, retries: 0 }) };
}

async function breakProviders(run) {
  // The newest fault is drawn first, and each later one draws only from the calls that are left.
  let left = 0.5;
  for (const [fault, share] of FAULTS) {
    left += share;
    const body = JSON.stringify({ ...fault, rate: share / left });
    await Promise.all(['adapty', 'botsi'].map((name) => run.local(`${name}/faults`, { method: 'POST', body })));
  }
  return run;
}

const subscribers = subscribersFor(Math.ceil(count / 10));
const listenedTo = listenedToFor(Math.max(12, Math.ceil(count / 100)));
const others = Array.from({ length: count - subscribers.length - listenedTo.length }, (_, index) => ({
  store: STORES[index % STORES.length],
  user: `user-${index % USERS}`,
  // One in 51 is a token that no store knows.
  token: index % 51 === 0 ? `sub_invalid_${index}` : `sub_${index}`,
}));

const sales = [...subscribers, ...listenedTo, ...others];

const startedAt = Date.now();
let running = start();

/** Like a careful backend: sends until an answer carries a purchase, and never again after that. */
async function send(sale) {
  const { body } = validationFor(sale.store, sale.user, sale.token);
  if (sale.transactionId) body.transactionId = sale.transactionId;
  const method = validateMethods[sale.store];
  for (let sends = 0; sends < MOST_SENDS; sends++) {
    const answer = await (await running).client[method](body.data?.attributes ?? body).catch(() => sleep(100));
    if (answer) return Object.assign(sale, { id: answer.purchase.id, status: answer.status });
  }
  throw new Error(`${sale.token} was never accepted`);
}

const atStore = async ({ store, token }, event) =>
  (await running).local(`${providerFor(store)}/store`, { method: 'POST', body: JSON.stringify({ token, ...event }) });

/** Plays the subscriber's next event at the store and, unless that is to be silent, sends the purchase again. */
async function change({ id, store, user, token, next, isSilent }) {
  for (const deadline = Date.now() + LONGEST_DRAIN_MS; Date.now() < deadline; await sleep(500)) {
    const { client } = await running;
    // A repeated submission during the first validation is taken for a double click, and shares the answer from before
    // the change.
    if ((await client.getPurchase(id).catch(() => undefined))?.status !== 'validated') continue;
    const changed = await atStore({ store, token }, next).catch(() => undefined);
    if (changed && isSilent) return undefined;
    if (changed) return send({ store, user, token, transactionId: store === 'app_store' && changed.transaction_id });
  }
  throw new Error(`${token} was never validated`);
}

async function compareDeliveries({ local }) {
  const atProviders = await accessAtProviders([...subscribers, ...others], local);
  const published = [...(await local('events')), ...(await local('access-events'))];
  const received = new Set(receiver.accepted.map(({ event }) => event.id));
  const firstEvents = new Map(receiver.accepted.toReversed().map(({ event }) => [event.customer_user_id, event]));
  const wrong = usersWithWrongAccess(atProviders, receiver.access);
  const wrongByFirstEvent = usersWithWrongAccess(atProviders, firstEvents).length;
  return {
    wrong,
    figures: {
      users: atProviders.size,
      users_with_access: [...atProviders.values()].filter(({ endsAt }) => endsAt).length,
      events_delivered: received.size,
      events_delivered_twice: receiver.accepted.length - received.size,
      failed_deliveries: failedDeliveries,
      wrong_access_by_first_event: wrongByFirstEvent,
    },
    faults: {
      wrong_access: wrong.length,
      events_undelivered: published.filter(({ id }) => !received.has(id)).length,
      signatures_refused: receiver.unverified,
      // A receiver that kept each user's first event would be wrong, so a comparison that passes it proves nothing.
      comparison_is_blind: Number(wrongByFirstEvent === 0),
    },
  };
}

/**
 * Held subscriptions are paid for again, and a day passes. No request to the gateway can repair an event that it
 * missed.
 */
async function compareListenedTo({ local }) {
  const advance = (advance_seconds) => local('clock', { method: 'POST', body: JSON.stringify({ advance_seconds }) });
  await advance(3600);
  for (const sale of listenedTo) if (sale.comesBack) await atStore(sale, { event: 'renew' });
  await advance(86_400 + 120);
  return usersWithWrongAccess(await accessAtProviders(listenedTo, local), receiver.access);
}

async function compare({ client, local }) {
  const records = new Map((await Array.fromAsync(client.purchases())).map((purchase) => [purchase.id, purchase]));
  const ledger = new Set(
    [...(await local('adapty/ledger')), ...(await local('botsi/ledger'))].map(
      ({ store, user, token }) => `${store} ${user} ${token}`,
    ),
  );
  const events = await local('events');
  const publishedEvents = new Set(events.map(({ type, purchase }) => `${type} ${purchase.id}`));
  const waiting = (await client.getStatus()).purchases;
  const attempts = [...records.values()].flatMap((purchase) => purchase.attempts);

  const where = (matches) =>
    sales.filter((sale) =>
      matches(records.get(sale.id)?.status, ledger.has(`${sale.store} ${sale.user} ${sale.token}`), sale),
    ).length;
  return {
    figures: {
      sent: count,
      sent_again: subscribers.length,
      answered_202: where((_status, _booked, sale) => sale.status === 202),
      validated: where((status) => status === 'validated'),
      rejected: where((status) => status === 'rejected'),
      attempts: attempts.length,
      attempts_unavailable: attempts.filter(({ error }) => error?.kind === 'unavailable').length,
      events_published_twice: events.length - new Set(events.map(({ id }) => id)).size,
    },
    faults: {
      lost: where((status) => status === undefined),
      stuck: where((status) => status === 'pending' || status === 'dead_lettered'),
      resends_stuck: waiting.pending + waiting.dead_lettered,
      validated_without_the_providers_word: where((status, booked) => status === 'validated' && !booked),
      good_but_rejected: where((status, _booked, { token }) => status === 'rejected' && !token.includes('invalid')),
      events_missing: where((status, _booked, { id }) => !publishedEvents.has(`purchase.${status} ${id}`)),
    },
  };
}

try {
  const { client } = await running;
  await pLimit(SENDERS).map(new Set(sales.map(({ user }) => user)), (user) =>
    client.createBotsiProfile(botsiProfileFor(user)),
  );
  for (const sale of listenedTo) await atStore(sale, { event: 'buy', expires_in_seconds: LISTENED_TERM_SECONDS });
  await breakProviders(await running);

  const progress = startProgress(count, 'purchases');
  let accepted = 0;
  let kills = 0;
  const resubmissions = [];
  const resubmit = pLimit(SENDERS);
  // The subscribers are spread among the others, so that every kill falls in the middle of some of their stories.
  const shuffled = sales.map((sale) => [Math.random(), sale]).sort(([a], [b]) => a - b);
  await pLimit(SENDERS).map(shuffled, async ([, sale]) => {
    await send(sale);
    if (sale.next) resubmissions.push(sleep(PAUSE_BEFORE_CHANGE_MS).then(() => resubmit(change, sale)));
    progress.update(++accepted);
    if (kills === KILLS || accepted < (count * (kills + 1)) / (KILLS + 1)) return;
    progress.warn(`Kill ${++kills} of ${KILLS}, after ${accepted} purchases`);
    running = running
      .then((run) => run.stop('SIGKILL'))
      .then(start)
      .then(breakProviders);
  });
  progress.stop();
  await Promise.all(resubmissions);
  const lastChangeAt = Date.now();

  const run = await running;
  const deadline = Date.now() + LONGEST_DRAIN_MS;
  while (Date.now() < deadline && (await run.client.getStatus()).purchases.pending > 0) await sleep(2000);

  receiver.misbehave = undefined;
  await Promise.all(['adapty', 'botsi'].map((name) => run.local(`${name}/faults`, { method: 'DELETE' })));
  const settledBy = Date.now() + LONGEST_SETTLING_MS;
  let result = await compare(run);
  while (Date.now() < deadline && result.faults.lost === 0 && result.faults.events_missing > 0)
    result = await sleep(10_000).then(() => compare(run));
  await sleep(Math.max(0, lastChangeAt + SHORT_TERM_SECONDS * 1000 - Date.now()));
  let deliveries = await compareDeliveries(run);
  while (Date.now() < settledBy && Object.values(deliveries.faults).some(Boolean))
    deliveries = await sleep(5000).then(() => compareDeliveries(run));
  const wrongByListening = await compareListenedTo(run);
  for (const each of [...deliveries.wrong, ...wrongByListening].slice(0, 10)) console.error(JSON.stringify(each));

  const faults = { ...result.faults, ...deliveries.faults, wrong_by_listening: wrongByListening.length };
  console.log(
    JSON.stringify(
      {
        kills,
        seconds: Math.round((Date.now() - startedAt) / 1000),
        ...result.figures,
        ...deliveries.figures,
        listened_to: listenedTo.length,
        ...faults,
      },
      null,
      2,
    ),
  );
  if (Object.values(faults).some(Boolean)) process.exitCode = 1;
} finally {
  await (await running).stop();
  await receiver.stop();
  rmSync(scratch, { recursive: true });
}
