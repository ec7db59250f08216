import { join } from 'node:path';
import { Journal } from './journal.ts';

export interface Clock {
  now(): number;
  /** True while it is being moved ahead. */
  readonly isMoving: boolean;
}

/** The time in a local run. It passes like real time, and is ahead of that by as much as it has been moved. */
export class LocalClock implements Clock {
  isMoving = false;
  /** How far it is ahead, in milliseconds, in memory that the functions' threads read too. */
  readonly sharedLead = new BigInt64Array(new SharedArrayBuffer(BigInt64Array.BYTES_PER_ELEMENT));
  // Stored items carry this clock's times, so it must not go back when the run starts again.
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

  jump(ms: number): void {
    this.#journal.set('leadMs', this.leadMs + ms);
    this.#share();
  }

  reset(): void {
    this.#journal.clear();
    this.#share();
  }
}
