import * as z from 'zod';

/** A way for a stand-in to fail, which a test or a user of the local run turns on. */
export const faultSchema = z.strictObject({
  /**
   * `error`: the provider's own error, by `code` or `status`. `html`: a proxy's page. `answer`: exactly `body`.
   * `hang`: no answer. `stall`: half an answer. `reset`: does the work, then drops the connection.
   * `close`: answers, then closes the kept-alive socket. `slow`: answers after `delay_ms`.
   */
  mode: z.enum(['error', 'html', 'answer', 'hang', 'stall', 'reset', 'close', 'slow']).default('error'),
  status: z.int().min(200).max(599).optional(),
  code: z.string().optional(),
  body: z.unknown().optional(),
  headers: z.record(z.string(), z.string()).optional(),
  delay_ms: z.int().min(0).optional(),
  /** Only requests whose method and path, body or headers contain this text. */
  match: z.string().optional(),
  /** The share of matching requests that fail. */
  rate: z.number().min(0).max(1).default(1),
  /** The fault ends by itself after this many failures. */
  times: z.int().positive().optional(),
});

export type Fault = z.infer<typeof faultSchema>;

/** A fault in force. With `wait`, a request is held until that has resolved, instead of for `delay_ms`. */
type ActiveFault = Fault & { readonly wait?: (() => Promise<void>) | undefined };

export class Faults {
  #active: ActiveFault[] = [];

  /** The newest fault that matches a request is the one that applies. */
  add(fault: ActiveFault): void {
    this.#active.unshift({ ...fault });
  }

  clear(match?: string): void {
    this.#active = this.#active.filter((fault) => match !== undefined && fault.match !== match);
  }

  take(requestText: string): ActiveFault | undefined {
    const fault = this.#active.find(
      ({ match = '', rate, times }) => times !== 0 && requestText.includes(match) && Math.random() < rate,
    );
    if (fault?.times) fault.times--;
    return fault;
  }
}
