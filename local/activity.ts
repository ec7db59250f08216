/** Knows whether any work of one kind is under way, and can keep more from starting. */
export class Activity {
  /** How much work has begun so far. */
  count = 0;
  readonly #running = new Set<Promise<unknown>>();
  #holding: Promise<unknown> | undefined;

  get isBusy(): boolean {
    return this.#running.size > 0;
  }

  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    while (this.#holding) await this.#holding;
    this.count++;
    const running = work();
    this.#running.add(running);
    return running.finally(() => this.#running.delete(running));
  }

  async finished(): Promise<void> {
    while (this.isBusy) await Promise.allSettled(this.#running);
  }

  /** Work that arrives during `act` waits until it is over. */
  holdDuring<Result>(act: () => Promise<Result>): Promise<Result> {
    const acting = act().finally(() => {
      this.#holding = undefined;
    });
    this.#holding = acting.catch(() => undefined);
    return acting;
  }
}
