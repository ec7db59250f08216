import type { SelfCheck, Worker } from '../contract/self-check.ts';

/** Keeps the latest self-check, for an hour. */
export interface SelfChecks {
  start(asked: readonly Worker[]): Promise<void>;
  /** It does nothing unless one has been started. */
  answer(worker: Worker): Promise<void>;
  read(): Promise<SelfCheck | undefined>;
}
