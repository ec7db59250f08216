// The HTTP server that both stand-ins run on. Nothing in this folder uses the gateway's schemas or client code:
// a mistake that both sides shared would pass every test.
import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../clock.ts';
import { serve } from '../http.ts';
import { type Fault, Faults, faultSchema } from './faults.ts';
import type { Ledger } from './ledger.ts';
import { type PurchaseSummary, summaryOf } from './store/purchase.ts';
import type { Store } from './store/store.ts';

const CALLS_KEPT = 5000;

export interface ProviderRequest {
  /** Such as `GET /api/v2/server-side-api/profile/`. */
  readonly route: string;
  readonly headers: IncomingHttpHeaders;
  readonly text: string;
  /** The time on the local run's clock. */
  readonly at: number;
}

export interface ProviderResponse {
  readonly status: number;
  /** A string is sent as it is, and anything else as JSON. */
  readonly body?: unknown;
  readonly headers?: Record<string, string>;
}

/** Throwing this anywhere in a stand-in makes it answer the request with `response`. */
export class Refusal extends Error {
  readonly response: ProviderResponse;

  constructor(response: ProviderResponse) {
    super(`Refused with ${response.status}`);
    this.response = response;
  }
}

export interface SimulatedProvider {
  readonly url: string;
  /** The secret key that it accepts. Changing it rotates the key. */
  key: string;
  /** Every purchase that it has validated. */
  readonly ledger: Ledger;
  readonly store: Store;
  /** The latest requests, oldest first. */
  readonly calls: (ProviderRequest & {
    /** The `Request-Id` of the answer, if the stand-in itself gave one. */
    readonly requestId: string;
    /** How many requests were open when this one arrived, itself included. */
    readonly inFlight: number;
    /** How many of those had the same route and body. */
    readonly sameInFlight: number;
  })[];
  /** Makes something happen to a purchase at the store, such as a renewal or a refund. The gateway is not told. */
  atStore(event: unknown): PurchaseSummary;
  /** Every purchase as the store knows it now. */
  storePurchases(): PurchaseSummary[];
  /** Makes requests fail as the fault describes, until `heal` is called. Each request first awaits `wait`, if given. */
  fail(fault: unknown, wait?: () => Promise<void>): Fault;
  /** Ends every fault, or those with this `match`. */
  heal(match?: string): void;
  /** Forgets everything but its key. */
  reset(): void;
  stop(): Promise<void>;
}

/** What makes a stand-in one provider and not the other. */
export interface Behaviour {
  readonly ledger: Ledger;
  readonly store: Store;
  readonly clock: Clock;
  readonly key: string;
  answer(request: ProviderRequest, key: string): ProviderResponse;
  /** The provider's error for a fault. Throws on a code that the provider does not document. */
  errorFor(fault: Fault): ProviderResponse;
  /** Forgets what it keeps besides the ledger and the store. */
  clear(): void;
}

/** A request's route without its query, and the query. */
export function splitRoute({ route }: ProviderRequest): [route: string, query: URLSearchParams] {
  const [, beforeQuery = '', query] = /^([^?]*)(.*)$/s.exec(route) ?? [];
  return [beforeQuery, new URLSearchParams(query)];
}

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
  // Set one at a time, so that a fault's header replaces the stand-in's own however it is capitalised.
  for (const [name, value] of Object.entries(all)) response.setHeader(name, value);
  response.writeHead(status);
  response.end(typeof body === 'string' ? body : JSON.stringify(body));
}

const withRequestId = (response: ProviderResponse, requestId: string): ProviderResponse => ({
  ...response,
  headers: { 'Request-Id': requestId, ...response.headers },
});

function misbehave(
  response: ServerResponse,
  fault: Fault,
  work: () => ProviderResponse,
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
      return send(response, work());
    case 'close':
      response.once('finish', () => socket?.end());
      return send(response, work());
    case 'reset':
      work();
      return socket?.resetAndDestroy();
    case 'stall':
      return response.writeHead(200, { 'Content-Type': 'application/json' }).write('{"ok": true, "data": {');
    case 'hang':
      return undefined;
  }
}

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

    const work = () => withRequestId(answerTo({ ...request, at: clock.now() }), requestId);
    const fault = faults.take([request.route, request.text, ...Object.values(headers)].join('\n'));
    if (!fault) return send(response, work());
    const delayMs = fault.delay_ms ?? (fault.mode === 'slow' ? 2000 : 0);
    const resetsBefore = resets;
    if (fault.wait) await fault.wait();
    else if (delayMs > 0) await sleep(delayMs, undefined, { ref: false });
    if (resets > resetsBefore) return;
    // A function waits for an answer in real time, so three days of hanging calls would take an hour to play.
    if (clock.isMoving && (fault.mode === 'hang' || fault.mode === 'stall')) return void response.destroy();
    misbehave(response, fault, work, () => withRequestId(behaviour.errorFor(fault), requestId));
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
      // An unknown error code throws here, where the person who mistyped it will see it.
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
