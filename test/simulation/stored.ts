// What the simulated table holds, for the checks and the stories to look at. Reading it takes no step and cannot fail.

import { keyOf as snapshotKeyOf, toSnapshot } from '../../shared/aws/table/access/snapshot-item.ts';
import { isExpired } from '../../shared/aws/table/expiry.ts';
import { healthPartition } from '../../shared/aws/table/layout.ts';
import { fromStored } from '../../shared/aws/table/stored-names.ts';
import { HEALTHY } from '../../shared/rules/health/provider-health.ts';
import { timeAt } from '../../shared/rules/purchases/list-position.ts';
import { currentRecord } from '../../shared/rules/purchases/purchase-record.ts';

/** A validation record goes by its purchase's id. */
export const keyOf = ({ id, kind }) => (kind === 'revalidation' ? `${id}#revalidation` : id);

export const isRecord = ({ sk }) => sk.startsWith('purchase');

export class Stored {
  #world;

  constructor(world) {
    this.#world = world;
  }

  #liveItems(matches) {
    const { table, now } = this.#world;
    return table
      .items()
      .filter((item) => matches(item) && !isExpired(item, now))
      .map(fromStored);
  }

  /** The records of both kinds, in the order of their keys. */
  records() {
    return this.#liveItems(isRecord).sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  }

  record(id, kind = 'validation') {
    return this.#liveItems((item) => item.id === id && item.kind === kind)[0];
  }

  currentRecords() {
    return [...Map.groupBy(this.records(), ({ id }) => id).values()].map(currentRecord);
  }

  ownerships() {
    return this.#liveItems(({ sk }) => sk === 'claim');
  }

  health(provider) {
    return fromStored(this.#world.table.get({ pk: healthPartition(provider), sk: 'health' }) ?? HEALTHY);
  }

  snapshot(userKey) {
    const { table, now, settings } = this.#world;
    const item = table.get(snapshotKeyOf(userKey));
    return item && !isExpired(item, now) ? toSnapshot(item, settings) : {};
  }

  /** When the sweep next finds a user due. The index also lists the expired snapshots that are still in the table. */
  firstUserDueAt() {
    const due = this.#world.table.items().filter(({ dueShard }) => dueShard?.startsWith('access#'));
    return Math.min(...due.map(({ dueSort }) => timeAt(dueSort)));
  }

  expiredItems() {
    const { table, now } = this.#world;
    return table.items().filter((item) => isExpired(item, now));
  }
}
