// The real workflows and storage code, around a table, queues, a topic and a provider in memory. The clock moves only
// when told. Every call to one of those is held until the test lets it happen, fail, or be the moment of a crash.

import { setImmediate as settle } from 'node:timers/promises';
import { onTestFinished, vi } from 'vitest';
import { createAppleStorage } from '../../shared/aws/table/access/apple-data.ts';
import { createDueUsers } from '../../shared/aws/table/access/due-users.ts';
import { createSnapshotStore } from '../../shared/aws/table/access/snapshot-store.ts';
import { createTokenUsers } from '../../shared/aws/table/access/token-users.ts';
import { createHealthStore } from '../../shared/aws/table/health/health-store.ts';
import { createHistory } from '../../shared/aws/table/history/history-store.ts';
import { createBacklog } from '../../shared/aws/table/purchases/backlog.ts';
import { createGoogleVoids } from '../../shared/aws/table/purchases/google-voids.ts';
import { createOwnershipStore } from '../../shared/aws/table/purchases/ownership-store.ts';
import { createProfileRequests } from '../../shared/aws/table/purchases/profile-requests.ts';
import { createPurchaseRecords } from '../../shared/aws/table/purchases/purchase-records.ts';
import { openStorage } from '../../shared/aws/table/storage.ts';
import { fromStored } from '../../shared/aws/table/stored-names.ts';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { createAdaptyProvider } from '../../shared/providers/adapty/adapty-provider.ts';
import { sharedPauses } from '../../shared/workflows/health/share-pause.ts';
import { MemoryTable, tableThrough } from '../support/memory-table.ts';
import { isRecord, Stored } from './stored.ts';

const FUNCTION_TIMEOUT_MS = 28_000;
const VISIBILITY_MS = 240_000;
const ignore = () => undefined;

const NO_PROFILE = { outcome: 'answer', status: 404, body: { errors: ['No'], error_code: 'profile_does_not_exist' } };

/**
 * The storage code gives up on a slow call by a timer. In real time, that would make a run depend on the machine's
 * speed.
 */
function stopRealTimers() {
  if (vi.isFakeTimers()) return vi.clearAllTimers();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
}

export class World {
  now = Date.UTC(2027, 0, 1);
  queue = [];
  deadLetters = [];
  published = [];
  /** Every write to a record, and every provider call, for the rules to check. */
  writes = [];
  calls = [];
  held = [];
  /** `(token, now) => reply` */
  provider;
  table = new MemoryTable();
  stored = new Stored(this);
  /** `(ports, functionName) => void`, which may change the ports that each invocation gets. */
  plantFault;
  /**
   * By function: the instances that wait for their next invocation, each with its own copy of the providers' health.
   */
  #warmInstances = {};
  #seed = 1;

  constructor(settings, provider) {
    this.settings = settingsSchema.parse(settings);
    this.provider = provider;
    stopRealTimers();
  }

  /** Makes a call out of the logic wait for its `step`. */
  hold(actor, effect) {
    return new Promise((resolve, reject) => !actor.dead && this.held.push({ actor, effect, resolve, reject }));
  }

  /**
   * A sweep reads dozens of shards of an index at once. They take one step, or they would crowd out all other steps.
   */
  #readIndex(actor, query) {
    if (!actor.indexReads) {
      const queries = [];
      const pages = this.hold(actor, () => queries.map((each) => this.table.query(each)));
      actor.indexReads = { queries, pages };
      process.nextTick(() => delete actor.indexReads);
    }
    const { queries, pages } = actor.indexReads;
    const position = queries.push(query) - 1;
    return pages.then((all) => all[position]);
  }

  #callTable(actor, method, given) {
    const [subject] = given;
    if (subject.index) return this.#readIndex(actor, subject);
    return this.hold(actor, () => {
      if (method !== 'put' || !isRecord(subject)) return this.table[method](...given);
      const before = this.stored.record(subject.id, subject.kind);
      const isWritten = this.table.put(...given);
      if (isWritten) this.writes.push({ by: actor.name, before, after: fromStored(subject) });
      return isWritten;
    });
  }

  #newInstance(runtime) {
    const instance = { actor: undefined };
    const table = tableThrough((method, given) => this.#callTable(instance.actor, method, given));
    const storage = openStorage(table, runtime);
    return Object.assign(instance, { storage, health: createHealthStore(storage) });
  }

  async #callProvider(actor, { body }, deadline) {
    const timeout = { outcome: 'failure', cause: 'timeout', status: null, message: 'timeout' };
    const { customer_user_id: user, paddle_token: token, note } = JSON.parse(body);
    let call = null;
    const start = () => {
      if (deadline <= this.now) return;
      const rivals = this.calls
        .slice(-50)
        .filter((other) => other.user === user && other.token === token && !other.ended && other.deadline > this.now);
      call = {
        by: actor.name,
        user,
        token,
        note,
        deadline,
        at: this.now,
        writesBefore: this.writes.length,
        rivals,
        reply: this.provider(token, this.now),
        ownerships: this.stored.ownerships(),
      };
      this.calls.push(call);
    };
    await this.hold(actor, start).catch(ignore);
    if (!call) return timeout;
    const reply = await this.hold(actor, () => (this.now < deadline ? call.reply : timeout)).catch(() => timeout);
    call.ended = true;
    return reply;
  }

  portsFor(actor) {
    const hold = (effect) => this.hold(actor, effect);
    const sendTo = (name) => ({
      send: (message, delaySeconds) =>
        hold(() => this[name].push({ message, receives: 0, visibleAt: this.now + delaySeconds * 1000 })),
    });
    const callAdapty = async (_name, call) => {
      const reply = await this.#callProvider(actor, call, call.deadline);
      if (reply.retryAfter) await sharedPauses(ports, 'adapty').begin('validations', reply);
      return reply;
    };
    const runtime = {
      settings: this.settings,
      log: { info: ignore, warn: ignore, error: ignore },
      measure: ignore,
      now: () => this.now,
      random: () => {
        this.#seed = (this.#seed * 48_271) % 2_147_483_647;
        return this.#seed / 2_147_483_647;
      },
      sleep: (ms) => hold(() => this.advance(Math.ceil(ms))),
    };
    actor.instance = this.#warmInstances[actor.name]?.pop() ?? this.#newInstance(runtime);
    actor.instance.actor = actor;
    const { storage, health } = actor.instance;
    const ports = {
      ...runtime,
      records: createPurchaseRecords(storage),
      ownerships: createOwnershipStore(storage),
      profileRequests: createProfileRequests(storage),
      googleVoids: createGoogleVoids(storage),
      backlog: createBacklog(storage),
      snapshots: createSnapshotStore(storage),
      appleData: createAppleStorage(storage),
      tokenUsers: createTokenUsers(storage),
      history: createHistory(storage),
      dueUsers: createDueUsers(storage),
      health,
      queue: sendTo('queue'),
      deadLetters: sendTo('deadLetters'),
      recordTraffic: ignore,
      topic: { publish: (event) => hold(() => this.published.push(event)) },
      // Here nothing syncs access. lives/ has a world in which something does.
      accessQueue: { send: async () => undefined },
      providers: { adapty: createAdaptyProvider({ call: callAdapty, read: async () => NO_PROFILE }) },
    };
    return ports;
  }

  /** Starts one invocation. Its failure is no fault of the test's: the logic throws when a call fails. */
  invoke(name, run) {
    const actor = { name, diesAt: this.now + FUNCTION_TIMEOUT_MS, dead: false };
    const ports = this.portsFor(actor);
    this.plantFault?.(ports, name);
    run(ports, actor.diesAt - 2000)
      .catch((error) => {
        if (error instanceof TypeError || error.name.endsWith('ZodError')) this.bug = error;
      })
      .then(() => {
        this.#warmInstances[name] ??= [];
        if (!actor.dead) this.#warmInstances[name].push(actor.instance);
      });
    return settle();
  }

  #kill(actor) {
    actor.dead = true;
    this.held = this.held.filter((step) => step.actor !== actor);
  }

  /** Lets one held call go on. `fate` is `ok`, `refused`, `answer lost`, `crash before` or `crash after`. */
  async step(choice, fate = 'ok') {
    const [step] = this.held.splice(choice % (this.held.length || 1), 1);
    if (!step) return;
    const result = fate === 'refused' || fate === 'crash before' ? undefined : step.effect();
    if (fate.startsWith('crash')) this.#kill(step.actor);
    else if (fate === 'ok') step.resolve(result);
    else step.reject(new Error(fate));
    await settle();
  }

  advance(ms) {
    this.now += ms;
    for (const { actor } of this.held) if (actor.diesAt <= this.now) this.#kill(actor);
  }

  /** Receives a visible message as SQS would, redrive policy included. */
  async deliver(source, choice, name, handle) {
    const visible = this[source].filter(({ visibleAt }) => visibleAt <= this.now);
    const entry = visible[choice % visible.length];
    if (!entry) return false;
    const remove = () => {
      this[source] = this[source].filter((other) => other !== entry);
    };
    if (source === 'queue' && ++entry.receives > this.settings.retry.maxAttempts) {
      remove();
      this.deadLetters.push({ ...entry });
      return true;
    }
    entry.visibleAt = this.now + VISIBILITY_MS;
    await this.invoke(name, async (services, deadline) => {
      const disposition = await handle(services, entry.message, deadline);
      if (disposition.outcome === 'done') remove();
      else entry.visibleAt = this.now + disposition.seconds * 1000;
    });
    return true;
  }
}
