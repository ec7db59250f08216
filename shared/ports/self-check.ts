import type { SelfCheck, Worker } from '../contract/self-check.ts';
import type { ProviderName } from '../contract/stores.ts';

/**
 * The port that keeps the latest self-check, for an hour. With a self-check, `doctor --deep` tests that the background
 * functions run: it starts one, has work sent to each function, and reads which of them have answered.
 */
export interface SelfChecks {
  /** Starts a self-check in place of the previous one. `asked` names the functions that are expected to answer. */
  start(asked: readonly Worker[]): Promise<void>;
  /**
   * Records that this background function has run. It does nothing if no self-check has been started. A function that
   * names providers whose secrets it cannot read does not count as having answered.
   */
  answer(worker: Worker, unreadable?: readonly ProviderName[]): Promise<void>;
  /** The latest self-check with its answers so far, or undefined if none was started in the last hour. */
  read(): Promise<SelfCheck | undefined>;
}
