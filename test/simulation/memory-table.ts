// The table's adapters in memory. Each method takes effect at once. test/conformance/ holds them to the real ones' behaviour.
import { userKeyInId } from '../../shared/contract/purchase-id.ts';
import { providerOf } from '../../shared/contract/stores.ts';
import { UNTROUBLED } from '../../shared/rules/health/provider-health.ts';
import { position } from '../../shared/rules/purchases/list-position.ts';
import { currentRecord } from '../../shared/rules/purchases/purchase-record.ts';
import { sweepAt } from '../../shared/rules/purchases/retry-schedule.ts';
import { needsFollowUp } from '../../shared/rules/purchases/state-machine.ts';
import { MemorySnapshots } from './memory-snapshots.ts';

const DAY = 86_400_000;

/** A validation record is kept under its purchase's id. */
export const keyOf = ({ id, kind }) => (kind === 'revalidation' ? `${id}#revalidation` : id);

const isMadeBy = (claim, { id, createdAt, revision }) =>
  claim?.purchaseId === id && claim.revision >= Math.min(createdAt, revision) && claim.revision <= revision;

export class MemoryTable {
  records = new Map();
  claims = new Map();
  health = { adapty: UNTROUBLED, botsi: UNTROUBLED };
  /** By token and purchase. */
  #senders = new Map();
  /** The provider of each token that has been claimed or sent. */
  #providers = new Map();
  #now;
  #settings;

  constructor(now, settings) {
    this.#now = now;
    this.#settings = settings;
    this.snapshots = new MemorySnapshots(now, settings);
    this.ports = {
      records: this.#recordsPort,
      claims: this.#claimsPort,
      backlog: this.#backlogPort,
      health: this.#healthPort,
      snapshots: this.snapshots.port,
      dueUsers: { due: this.#dueUsers },
    };
  }

  currentRecords() {
    const byId = Map.groupBy(this.records.values(), ({ id }) => id);
    return [...byId.values()].map(currentRecord);
  }

  /** Does what DynamoDB does to finished purchases after `retentionDays`, and says how many went. */
  deleteExpiredPurchases() {
    const isFinished = (record) =>
      ['validated', 'rejected'].includes(record.status) && !needsFollowUp({ ...record, owesAccessEvent: false });
    const keptFrom = this.#now() - this.#settings.retentionDays * DAY;
    const expired = this.currentRecords().filter((record) => isFinished(record) && record.updatedAt <= keptFrom);
    for (const { id } of expired) this.#recordsPort.delete(id);
    return expired.length;
  }

  #recordsPort = {
    get: (key) => this.records.get(keyOf(key)),
    put: (record, replacing) => {
      if (this.records.get(keyOf(record))?.revision !== replacing?.revision) return false;
      this.records.set(keyOf(record), record);
      return true;
    },
    delete: (id) => {
      for (const kind of ['validation', 'revalidation']) this.records.delete(keyOf({ id, kind }));
    },
    ofUser: (userKey) => this.currentRecords().filter(({ id }) => userKeyInId(id) === userKey),
    openOfUser: (userKey, since) => {
      const all = [...this.records.values()].filter(({ id }) => userKeyInId(id) === userKey);
      const isOpen = ({ status, updatedAt }) => ['pending', 'dead_lettered'].includes(status) || updatedAt >= since;
      return { open: all.filter(isOpen), count: all.length };
    },
  };

  #tokenEntries() {
    const senders = [...this.#senders.values()].filter(({ until }) => !until || until > this.#now());
    return [...this.claims.values(), ...senders].map(({ tokenKey, purchaseId }) => ({ tokenKey, purchaseId }));
  }

  #claimsPort = {
    get: (tokenKey) => this.claims.get(tokenKey),
    put: (tokenKey, record, replacing) => {
      const held = this.claims.get(tokenKey);
      const isReplaced = held?.purchaseId === replacing?.purchaseId && held?.revision === replacing?.revision;
      if (held && !isMadeBy(held, record) && !isReplaced) return false;
      this.claims.set(tokenKey, { tokenKey, purchaseId: record.id, revision: record.revision });
      this.#providers.set(tokenKey, providerOf(record.store));
      return true;
    },
    free: (tokenKey, record) => {
      if (isMadeBy(this.claims.get(tokenKey), record)) this.claims.delete(tokenKey);
    },
    giveBack: ({ tokenKey, purchaseId, revision }, record) => {
      if (isMadeBy(this.claims.get(tokenKey), record)) this.claims.set(tokenKey, { tokenKey, purchaseId, revision });
    },
    noteSender: (tokenKey, { id, store }, until) => {
      this.#senders.set(tokenKey + id, { tokenKey, purchaseId: id, until });
      this.#providers.set(tokenKey, providerOf(store));
    },
    senders: (tokenKey, limit) =>
      this.#tokenEntries()
        .flatMap((entry) => (entry.tokenKey === tokenKey ? entry.purchaseId : []))
        .slice(0, limit),
    erase: (tokenKey, id) => {
      if (this.claims.get(tokenKey)?.purchaseId === id) this.claims.delete(tokenKey);
      this.#senders.delete(tokenKey + id);
    },
    ofUser: (provider, userKey) =>
      this.#tokenEntries().filter(
        ({ tokenKey, purchaseId }) => this.#providers.get(tokenKey) === provider && userKeyInId(purchaseId) === userKey,
      ),
  };

  /** The records to which `timeOf` gives a time, earliest first. */
  #line(timeOf) {
    return [...this.records.values()]
      .flatMap((record) => (timeOf(record) === undefined ? [] : { record, time: timeOf(record) }))
      .map(({ record, time }) => ({
        key: { id: record.id, kind: record.kind },
        time,
        place: position(time, keyOf(record)),
      }))
      .sort((a, b) => (a.place < b.place ? -1 : 1));
  }

  #parkedLine(store) {
    return this.#line((record) => (record.isParked && record.store === store ? record.giveUpAt : undefined));
  }

  #backlogPort = {
    due: (before = Number.POSITIVE_INFINITY) =>
      this.#line(sweepAt).flatMap(({ key, time }) => (time < before ? key : [])),
    dueLast: (limit) =>
      this.#line(sweepAt)
        .slice(-limit)
        .map(({ key }) => key),
    parked: (store, { after = '', before = Number.POSITIVE_INFINITY, limit }) =>
      this.#parkedLine(store)
        .flatMap(({ key, time, place }) => (place > after && time <= before ? { ...key, place } : []))
        .slice(0, limit),
    parkedLast: (store, limit) =>
      this.#parkedLine(store)
        .slice(-limit)
        .reverse()
        .map(({ key }) => key),
    oldestPendingOpenedAt: () =>
      this.#line(({ status, openedAt }) => (status === 'pending' ? openedAt : undefined))[0]?.time,
    count: (status, limit) =>
      Math.min(limit, [...this.records.values()].filter((each) => each.status === status).length),
  };

  #healthPort = {
    read: (provider) => this.health[provider],
    put: (provider, next) => {
      if (this.health[provider].revision !== next.revision - 1) return false;
      this.health[provider] = next;
      return true;
    },
  };

  #dueUsers = (provider, time, limit) =>
    this.snapshots
      .dueUsers()
      .flatMap(({ userKey, at, waitingFor }) => (waitingFor === provider && at <= time ? { userKey, dueAt: at } : []))
      .slice(0, limit);
}
