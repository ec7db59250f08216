// Faults make a simulated provider fail on purpose, so that an outage can be rehearsed. A test or a user of the local
// run adds them, and provider-server.ts checks every request against them.
import * as z from 'zod';

/** A fault: which requests to a simulated provider are to fail, and in what way. */
export const faultSchema = z.strictObject({
  /**
   * How the request fails:
   * - `error`: answers with the provider's own error, chosen by `code` or `status`.
   * - `html`: answers with an HTML page, as a proxy in front of the provider might.
   * - `answer`: answers with exactly `body`.
   * - `hang`: never answers.
   * - `stall`: sends the start of an answer, and never the rest.
   * - `reset`: carries out the request, then drops the connection without answering.
   * - `close`: answers normally, then closes the kept-alive socket.
   * - `slow`: answers normally after `delay_ms`.
   */
  mode: z.enum(['error', 'html', 'answer', 'hang', 'stall', 'reset', 'close', 'slow']).default('error'),
  /** The HTTP status of the answer. The default is 500 in the mode `error`, and 200 in `html` and `answer`. */
  status: z.int().min(200).max(599).optional(),
  /** The provider's error code, for the mode `error`. */
  code: z.string().optional(),
  body: z.unknown().optional(),
  /** Headers to add to the answer, such as `Retry-After`, in the modes `error`, `html` and `answer`. */
  headers: z.record(z.string(), z.string()).optional(),
  /** How long a request is held before the mode takes effect. The default is 2000 for `slow`, and otherwise 0. */
  delay_ms: z.int().min(0).optional(),
  /** Limits the fault to requests whose method and path, body or header values contain this text. */
  match: z.string().optional(),
  /** The share of matching requests that fail, from 0 to 1. They are picked at random. */
  rate: z.number().min(0).max(1).default(1),
  /** The fault ends by itself after this many failures. */
  times: z.int().positive().optional(),
});

export type Fault = z.infer<typeof faultSchema>;

/**
 * A fault that has been added. If it has `wait`, each request is held until the promise from `wait` resolves, instead
 * of for `delay_ms`. A test can then decide exactly when the request goes on.
 */
type ActiveFault = Fault & { readonly wait?: (() => Promise<void>) | undefined };

/** The faults that are in force at one simulated provider. */
export class Faults {
  #active: ActiveFault[] = [];

  /** Adds a fault. If several faults match a request, the newest one applies. */
  add(fault: ActiveFault): void {
    this.#active.unshift({ ...fault });
  }

  /** Removes the faults that have exactly this `match`, or every fault if no `match` is given. */
  clear(match?: string): void {
    this.#active = this.#active.filter((fault) => match !== undefined && fault.match !== match);
  }

  /** Returns the fault that applies to a request, if any does, and uses up one of that fault's `times`. */
  take(requestText: string): ActiveFault | undefined {
    const fault = this.#active.find(
      ({ match = '', rate, times }) => times !== 0 && requestText.includes(match) && Math.random() < rate,
    );
    if (fault?.times) fault.times--;
    return fault;
  }
}
