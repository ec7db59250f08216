// The ports through which the gateway keeps track of its real traffic: when each store's purchases last validated, and
// when each sender's notifications last arrived. Only that shows whether the providers' and stores' dashboards are set
// up. Times are epoch milliseconds.

import type { Notifier } from '../contract/status.ts';
import type { Store } from '../contract/stores.ts';

/** What has happened. Each value is also the name of a stored attribute, so none may be renamed. */
export type TrafficKind = `validated_${Store}` | `heard_${Notifier}` | 'refused_apple_version_1';

/** When each kind of traffic was last seen. A kind that has never been seen is missing. */
export type TrafficTimes = Partial<Record<TrafficKind, number>>;

/** Keeps the times in one item of the table, which all instances of the functions share. */
export interface TrafficStore {
  read(): Promise<TrafficTimes>;
  /**
   * Stores the times in one write, and returns all that is then stored. If any of them is older than the stored time of
   * its kind, nothing is written, so that a time never moves back.
   */
  save(times: TrafficTimes): Promise<TrafficTimes>;
}

/** Notes that traffic was seen at the time `at`. It writes to the table only now and then, and never throws. */
export type RecordTraffic = (kind: TrafficKind, at: number) => Promise<void>;
