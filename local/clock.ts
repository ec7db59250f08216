import { join } from 'node:path';
import { Journal } from './journal.ts';

/** A read-only view of the local run's clock, as the simulated providers have it. */
export interface Clock {
  now(): number;
  /** True while the clock is being moved ahead. */
  readonly isMoving: boolean;
}

/**
 * The time in a local run. It passes like real time, but a test can move it ahead, for example to let a subscription
 * expire. The lead is how far it has been moved ahead of real time altogether.
 */
export class LocalClock implements Clock {
  isMoving = false;
  /** The lead in milliseconds, in shared memory, from which each function's thread reads it too. */
  readonly sharedLead = new BigInt64Array(new SharedArrayBuffer(BigInt64Array.BYTES_PER_ELEMENT));
  // The lead is kept on disk. Stored items carry this clock's times, so the clock must not go back after a restart.
  readonly #journal: Journal<number>;

  constructor(dataDir: string) {
    this.#journal = new Journal(join(dataDir, 'clock.jsonl'));
    this.#share();
  }

  get leadMs(): number {
    return this.#journal.get('leadMs') ?? 0;
  }

  #share(): void {
    Atomics.store(this.sharedLead, 0, BigInt(this.leadMs));
  }

  now(): number {
    return Date.now() + this.leadMs;
  }

  /** Sets the clock ahead by `ms`. It runs nothing that falls due in between: `Timeline.advance` does that. */
  jump(ms: number): void {
    this.#journal.set('leadMs', this.leadMs + ms);
    this.#share();
  }

  /** Sets the clock back to real time. */
  reset(): void {
    this.#journal.clear();
    this.#share();
  }
}
