// How the CLI and the console tell the time. It is not part of the package.
import { GatewayError, type PurchaseGatewayClient } from './client.ts';

/** A `Date` header is cut to whole seconds, and takes a moment to arrive, so it may be this far behind. */
const HEADER_LAG_MS = 2000;

/**
 * The gateway's time, as the `Date` header of its answers gives it. API Gateway sends that header for every release.
 * Relative times must count from it, because this machine's clock may be wrong, and a local run's may have been moved.
 * For example, after a move of 31 days, a grant for 7 days by this machine's clock would have ended 24 days ago.
 */
export class GatewayClock {
  #leadMs = 0;

  /** The gateway's time. It is this machine's until an answer has shown that the two differ. */
  now(): number {
    return Date.now() + this.#leadMs;
  }

  /** Give this to the client as its `fetch`, so that each answer keeps the clock right. */
  readonly fetch: typeof fetch = async (...request) => {
    const response = await fetch(...request);
    const stated = Date.parse(response.headers.get('date') ?? '');
    const lagMs = this.now() - stated;
    if (lagMs < 0 || lagMs > HEADER_LAG_MS) this.#leadMs = stated - Date.now();
    return response;
  };

  /** Gives the time after a fresh answer, through a client that has this clock's `fetch`. An error answer will do. */
  async read(client: PurchaseGatewayClient): Promise<number> {
    await client.getIdentity().catch((error: unknown) => {
      if (!(error instanceof GatewayError) || error.status === null) throw error;
    });
    return this.now();
  }
}
