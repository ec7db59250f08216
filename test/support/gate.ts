/**
 * Holds calls until the test opens it. A test that needs one thing to happen in the middle of another uses a gate,
 * because a fixed delay is too short on a busy machine and wasted on any other.
 *
 *     const gate = sale.hold();
 *     const sending = sale.send();
 *     await gate.reached; // The provider has the request, and has not answered.
 *     gate.open();
 */
export class Gate {
  #reached = Promise.withResolvers();
  #opened = Promise.withResolvers();
  /** Resolves when the first call arrives. */
  reached = this.#reached.promise;
  open = this.#opened.resolve;

  /** The held call awaits this. */
  pass = () => {
    this.#reached.resolve();
    return this.#opened.promise;
  };
}
