// The HTTP server on which both simulated providers run. It keeps a list of the requests, applies any faults (failures
// that a test has turned on), and leaves the answers to the `Behaviour` from adapty/server.ts or botsi/server.ts.
//
// Nothing in this folder uses the gateway's schemas or client code, because a mistake that both sides shared would pass
// every test.
import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../clock.ts';
import { serve } from '../http.ts';
import { type Fault, Faults, faultSchema } from './faults.ts';
import type { Ledger } from './ledger.ts';
import { type PurchaseSummary, summaryOf } from './store/purchase.ts';
import type { Store } from './store/store.ts';

/** How many of the latest requests `calls` keeps, so that a long run does not fill the memory. */
const CALLS_KEPT = 5000;

export interface ProviderRequest {
  /** The method and the path, with any query string, such as `GET /api/v2/server-side-api/profile/`. */
  readonly route: string;
  readonly headers: IncomingHttpHeaders;
  /** The request's body. */
  readonly text: string;
  /** The time of the request on the local run's clock, in epoch milliseconds. */
  readonly at: number;
}

export interface ProviderResponse {
  readonly status: number;
  /** A string is sent as it is, and anything else as JSON. */
  readonly body?: unknown;
  readonly headers?: Record<string, string>;
}

/** An error answer of any kind. Throwing it while a request is handled makes the server answer with `response`. */
export class Refusal extends Error {
  readonly response: ProviderResponse;

  constructor(response: ProviderResponse) {
    super(`Refused with ${response.status}`);
    this.response = response;
  }
}

/** A running simulated provider, with the controls that tests and the routes under `/_local/` use. */
export interface SimulatedProvider {
  readonly url: string;
  /** The secret key that the provider accepts. Assign another to play a rotation of the key. */
  key: string;
  /** Every purchase that the provider has validated. */
  readonly ledger: Ledger;
  /** The simulated stores behind the provider. */
  readonly store: Store;
  /** The latest requests, oldest first. */
  readonly calls: (ProviderRequest & {
    /** The answer's `Request-Id` header. An answer that a fault makes up, such as an HTML page, does not carry it. */
    readonly requestId: string;
    /** How many requests were open when this one arrived, itself included. */
    readonly inFlight: number;
    /** How many of those open requests had the same route and body as this one. */
    readonly sameInFlight: number;
  })[];
  /** Makes something happen to a purchase at the store, such as a renewal or a refund. The gateway is not notified. */
  atStore(event: unknown): PurchaseSummary;
  /** Every purchase as the store knows it now. */
  storePurchases(): PurchaseSummary[];
  /**
   * Makes requests fail as the fault describes (see faults.ts), until `heal` is called. If `wait` is given, each
   * request that the fault applies to is first held until the promise from `wait` resolves.
   */
  fail(fault: unknown, wait?: () => Promise<void>): Fault;
  /** Ends the faults that have exactly this `match`, or every fault if no `match` is given. */
  heal(match?: string): void;
  /** Drops the open connections, and forgets everything except the key. */
  reset(): void;
  stop(): Promise<void>;
}

/** The parts in which the simulated Adapty and the simulated Botsi differ. */
export interface Behaviour {
  readonly ledger: Ledger;
  readonly store: Store;
  readonly clock: Clock;
  /** The secret key that the provider accepts at the start. */
  readonly key: string;
  /** Handles one request. `key` is the secret key that is accepted now. May throw a `Refusal`. */
  answer(request: ProviderRequest, key: string): ProviderResponse;
  /** Builds the provider's error answer for a fault. Adapty's throws on a code that Adapty does not document. */
  errorFor(fault: Fault): ProviderResponse;
  /** Forgets whatever the provider keeps besides the ledger and the store, such as its profiles. */
  clear(): void;
}

/** Splits a request's route into the part before the query string, and the query string's parameters. */
export function splitRoute({ route }: ProviderRequest): [route: string, query: URLSearchParams] {
  const [, beforeQuery = '', query] = /^([^?]*)(.*)$/s.exec(route) ?? [];
  return [beforeQuery, new URLSearchParams(query)];
}

/** An answer that is an HTML page instead of JSON, as a proxy or a web framework gives for an error. */
export const htmlPage = (status: number): ProviderResponse => ({
  status,
  body: `<!doctype html><title>${status}</title><h1>${status}</h1>`,
  headers: { 'Content-Type': 'text/html' },
});

function send(
  response: ServerResponse,
  { status, body, headers }: ProviderResponse,
  extraHeaders?: Record<string, string>,
): void {
  const all = { 'Content-Type': 'application/json', ...headers, ...extraHeaders };
  // The headers are set one at a time, so that a fault's header replaces the provider's own however it is capitalised.
  for (const [name, value] of Object.entries(all)) response.setHeader(name, value);
  response.writeHead(status);
  response.end(typeof body === 'string' ? body : JSON.stringify(body));
}

const withRequestId = (response: ProviderResponse, requestId: string): ProviderResponse => ({
  ...response,
  headers: { 'Request-Id': requestId, ...response.headers },
});

/**
 * Fails a request in the way that the fault's mode says. `carryOut` handles the request and gives the normal answer.
 */
function applyFault(
  response: ServerResponse,
  fault: Fault,
  carryOut: () => ProviderResponse,
  providerError: () => ProviderResponse,
): unknown {
  const { socket } = response;
  switch (fault.mode) {
    case 'error':
      return send(response, providerError(), fault.headers);
    case 'html':
      return send(response, htmlPage(fault.status ?? 200), fault.headers);
    case 'answer':
      return send(response, { status: fault.status ?? 200, body: fault.body }, fault.headers);
    case 'slow':
      return send(response, carryOut());
    case 'close':
      response.once('finish', () => socket?.end());
      return send(response, carryOut());
    case 'reset':
      carryOut();
      return socket?.resetAndDestroy();
    case 'stall':
      return response.writeHead(200, { 'Content-Type': 'application/json' }).write('{"ok": true, "data": {');
    case 'hang':
      return undefined;
  }
}

/** Starts a simulated provider on a free local port. */
export async function startSimulatedProvider(behaviour: Behaviour): Promise<SimulatedProvider> {
  const { ledger, store, clock } = behaviour;
  const faults = new Faults();
  const open = new Set<ProviderRequest>();
  let resets = 0;

  function answerTo(request: ProviderRequest): ProviderResponse {
    try {
      return behaviour.answer(request, simulator.key);
    } catch (error) {
      if (error instanceof Refusal) return error.response;
      throw error;
    }
  }

  const { url, dropConnections, stop } = await serve(async ({ method, url: path, headers }, body, response) => {
    const request = { route: `${method} ${path}`, headers, text: body.toString(), at: clock.now() };
    open.add(request);
    response.once('close', () => open.delete(request));
    const sameInFlight = [...open].filter(({ route, text }) => route === request.route && text === request.text).length;
    const requestId = randomBytes(16).toString('hex');
    if (simulator.calls.push({ ...request, requestId, inFlight: open.size, sameInFlight }) > CALLS_KEPT)
      simulator.calls.shift();

    const carryOut = () => withRequestId(answerTo({ ...request, at: clock.now() }), requestId);
    const fault = faults.take([request.route, request.text, ...Object.values(headers)].join('\n'));
    if (!fault) return send(response, carryOut());
    const delayMs = fault.delay_ms ?? (fault.mode === 'slow' ? 2000 : 0);
    const resetsBefore = resets;
    if (fault.wait) await fault.wait();
    else if (delayMs > 0) await sleep(delayMs, undefined, { ref: false });
    // A request that was held across a reset is dropped. Carrying it out would change the freshly cleared state.
    if (resets > resetsBefore) return;
    // While the clock is being moved ahead, a request that would hang is cut off at once. The gateway's functions wait
    // for an answer in real time, so three days of hanging calls would otherwise take an hour to play.
    if (clock.isMoving && (fault.mode === 'hang' || fault.mode === 'stall')) return void response.destroy();
    applyFault(response, fault, carryOut, () => withRequestId(behaviour.errorFor(fault), requestId));
  });

  const simulator: SimulatedProvider = {
    url,
    key: behaviour.key,
    ledger,
    store,
    calls: [],
    atStore: (event) => summaryOf(store.play(event), clock.now()),
    storePurchases: () => store.all().map((purchase) => summaryOf(purchase, clock.now())),
    fail(input, wait) {
      const fault = faultSchema.parse(input);
      // The error is built once here only to check its code, so that whoever mistyped the code sees the exception.
      behaviour.errorFor(fault);
      faults.add({ ...fault, wait });
      return fault;
    },
    heal: (match) => faults.clear(match),
    reset() {
      resets++;
      dropConnections();
      for (const state of [faults, ledger, store, behaviour]) state.clear();
      simulator.calls.length = 0;
    },
    stop,
  };
  return simulator;
}
