// An in-memory table, queue, topic and provider around the real purchase logic, with a clock that only moves when told.
// Every call out of the logic is held until the test lets it happen, fail, or be the moment of a crash.
import { setImmediate as settle } from 'node:timers/promises';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { createAdaptyProvider } from '../../shared/providers/adapty/adapty-provider.ts';
import { HEALTH_CACHE_MS, UNTROUBLED } from '../../shared/rules/health/provider-health.ts';
import { sharedPauses } from '../../shared/workflows/health/share-pause.ts';
import { keyOf, MemoryTable } from './memory-table.ts';

const FUNCTION_TIMEOUT_MS = 28_000;
const VISIBILITY_MS = 240_000;
const ignore = () => undefined;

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
  /** Each function has its own copy, which may be out of date. */
  #healthCopies = {};
  #seed = 1;

  constructor(settings, provider) {
    this.settings = settingsSchema.parse(settings);
    this.provider = provider;
    this.table = new MemoryTable(() => this.now, this.settings);
  }

  /** Makes a call out of the logic wait for its `step`. */
  hold(actor, effect) {
    return new Promise((resolve, reject) => !actor.dead && this.held.push({ actor, effect, resolve, reject }));
  }

  /** A port of the table whose every call waits for its `step`. */
  heldPort(actor, name) {
    const methods = Object.entries(this.table.ports[name]);
    return Object.fromEntries(
      methods.map(([method, call]) => [method, (...given) => this.hold(actor, () => call(...given))]),
    );
  }

  #putRecord(actor, record, replacing) {
    const before = this.table.records.get(keyOf(record));
    const isWritten = this.table.ports.records.put(record, replacing);
    if (isWritten) this.writes.push({ by: actor.name, before, after: record });
    return isWritten;
  }

  async #callProvider(actor, { body }, deadline) {
    const timeout = { outcome: 'outage', cause: 'timeout', status: null, message: 'timeout' };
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
        claims: [...this.table.claims.values()],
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
    const readHealth = async (provider) => {
      const copy = await hold(() => ({ health: this.table.ports.health.read(provider), at: this.now }));
      this.#healthCopies[`${actor.name} ${provider}`] = copy;
      return copy.health;
    };
    const callAdapty = async (_name, call) => {
      const reply = await this.#callProvider(actor, call, call.deadline);
      if (reply.retryAfter) await sharedPauses(ports, 'adapty').begin('validations', reply);
      return reply;
    };
    const ports = {
      settings: this.settings,
      log: { info: ignore, warn: ignore, error: ignore },
      measure: ignore,
      now: () => this.now,
      random: () => {
        this.#seed = (this.#seed * 48_271) % 2_147_483_647;
        return this.#seed / 2_147_483_647;
      },
      sleep: (ms) => hold(() => this.advance(Math.ceil(ms))),
      records: {
        ...this.heldPort(actor, 'records'),
        put: (record, replacing) => hold(() => this.#putRecord(actor, record, replacing)),
      },
      claims: this.heldPort(actor, 'claims'),
      backlog: this.heldPort(actor, 'backlog'),
      queue: sendTo('queue'),
      deadLetters: sendTo('deadLetters'),
      topic: { publish: (event) => hold(() => this.published.push(event)) },
      // Purchases alone store nothing about access. lives/ has a world that does.
      snapshots: new Proxy({}, { get: () => async () => ({}) }),
      history: { put: async () => undefined, newest: async () => [], delete: async () => undefined },
      accessQueue: { send: async () => undefined },
      dueUsers: { due: async () => [] },
      providers: { adapty: createAdaptyProvider({ call: callAdapty }) },
      health: {
        read: readHealth,
        recent: async (provider) => {
          const copy = this.#healthCopies[`${actor.name} ${provider}`];
          if (copy?.at > this.now - HEALTH_CACHE_MS) return copy.health;
          return readHealth(provider).catch(() => copy?.health ?? UNTROUBLED);
        },
        put: (provider, health) =>
          hold(() => {
            if (!this.table.ports.health.put(provider, health)) return false;
            this.#healthCopies[`${actor.name} ${provider}`] = { health, at: this.now };
            return true;
          }),
      },
    };
    return ports;
  }

  /** Starts one invocation. Its failure is no fault of the test's: the logic throws when a call fails. */
  invoke(name, run) {
    const actor = { name, diesAt: this.now + FUNCTION_TIMEOUT_MS, dead: false };
    run(this.portsFor(actor), actor.diesAt - 2000).catch((error) => {
      if (error instanceof TypeError) this.bug = error;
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
