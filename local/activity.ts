/**
 * Tracks the asynchronous work of one kind that is under way, such as API requests or calls to the table. The local run
 * uses it to wait until that work has ended, and to hold back new work, while it moves the clock or resets.
 */
export class Activity {
  /** How many pieces of work have been started so far. */
  count = 0;
  readonly #running = new Set<Promise<unknown>>();
  /** Set while `holdDuring` is holding back new work. It resolves when the hold ends. */
  #holding: Promise<unknown> | undefined;

  get isBusy(): boolean {
    return this.#running.size > 0;
  }

  /** Runs `work` and tracks it until it ends. During a hold, the work starts only once the hold is over. */
  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    while (this.#holding) await this.#holding;
    this.count++;
    const running = work();
    this.#running.add(running);
    return running.finally(() => this.#running.delete(running));
  }

  /** Resolves once no work is under way, including work that starts in the meantime. */
  async finished(): Promise<void> {
    while (this.isBusy) await Promise.allSettled(this.#running);
  }

  /** Runs `act`, and holds back any new work until it is over. Work that is already under way carries on. */
  holdDuring<Result>(act: () => Promise<Result>): Promise<Result> {
    const acting = act().finally(() => {
      this.#holding = undefined;
    });
    this.#holding = acting.catch(() => undefined);
    return acting;
  }
}
