// The HTTP client under every call to a provider. It sends one request, and returns the answer, a timeout or a broken
// connection. provider-api.ts adds the key, the pauses and the reading of the answer.

import http, { type ClientRequest } from 'node:http';
import https from 'node:https';
import { closeIdleConnections, createConnectionPool } from '../lib/connection-pool.ts';

/**
 * The largest answer that is read. The limit is high because a profile holds every consumable that its user ever
 * bought. It cannot be higher, because Lambda can return only 6 MB, its own escaping included.
 * https://docs.aws.amazon.com/lambda/latest/dg/gettingstarted-limits.html
 */
const MAX_ANSWER_BYTES = 5 * 1024 * 1024;
/** The form of a provider's `Request-Id`. The id is stored and shown, so a value of any other form is dropped. */
const REQUEST_ID = /^[\w.:=/+-]{1,128}$/;

export interface HttpRequest {
  readonly method: string;
  readonly path: string;
  readonly headers: Record<string, string>;
  readonly body?: string | undefined;
  /** The time, in epoch milliseconds, by which the whole exchange must be over, the answer's body included. */
  readonly deadline: number;
  /**
   * True if the retry worker will try again should this call fail. Such a call can risk a kept-alive connection, which
   * saves a handshake.
   */
  readonly isRetriedLater?: boolean;
}

export type Exchange =
  | {
      readonly outcome: 'answered';
      readonly status: number;
      readonly retryAfter: string | undefined;
      readonly requestId: string | undefined;
      readonly text: string;
    }
  | { readonly outcome: 'timeout' }
  | { readonly outcome: 'broken'; readonly reason: string };

/** Sends the request's body and collects the answer, giving up at the deadline. The promise never rejects. */
function complete(request: ClientRequest, { body, deadline }: HttpRequest): Promise<Exchange> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => abandon({ outcome: 'timeout' }), deadline - Date.now());

    function abandon(exchange: Exchange): void {
      clearTimeout(timer);
      resolve(exchange);
      request.destroy();
    }
    const broke = (error: NodeJS.ErrnoException): void =>
      abandon({ outcome: 'broken', reason: error.code ?? error.name });

    request.on('error', broke).on('response', (response) => {
      const chunks: Buffer[] = [];
      let size = 0;
      response.on('error', broke).on('data', (chunk: Buffer) => {
        chunks.push(chunk);
        size += chunk.length;
        if (size > MAX_ANSWER_BYTES) abandon({ outcome: 'broken', reason: 'answer over 5 MB' });
      });
      response.on('end', () => {
        clearTimeout(timer);
        const text = Buffer.concat(chunks).toString();
        resolve({
          outcome: 'answered',
          status: response.statusCode ?? 0,
          retryAfter: response.headers['retry-after'],
          requestId: REQUEST_ID.exec(String(response.headers['request-id'] ?? ''))?.[0],
          text,
        });
      });
    });
    // The body is sent as a Buffer. With a string, Node would write the headers as UTF-8 too, and a header that already
    // holds UTF-8 bytes would be encoded twice.
    request.end(body === undefined ? undefined : Buffer.from(body));
  });
}

/**
 * Makes the function that sends requests to one provider. It follows no redirects. It uses `node:https`, which loads in
 * half the time of `fetch`.
 *
 * Only some calls reuse connections. Lambda purges idle connections while a function is frozen, and a call that fails
 * on a purged one cannot be told from a call that reached the provider. A GET is safe to repeat, so GETs use kept-alive
 * connections, and are repeated on a new one if that breaks. Any other call may be a write, so it is sent only once. It
 * gets a new connection, unless it has `isRetriedLater`.
 */
export function createTransport(baseUrl: string): (request: HttpRequest) => Promise<Exchange> {
  const protocol = new URL(baseUrl).protocol === 'https:' ? https : http;
  const pool = createConnectionPool(protocol);
  // All new connections share one agent, because it remembers TLS sessions and so shortens the next handshake.
  const newConnections = new protocol.Agent({ keepAlive: false });
  const base = baseUrl.replace(/\/+$/, '');

  async function send(call: HttpRequest, agent: http.Agent): Promise<Exchange> {
    if (call.deadline <= Date.now()) return { outcome: 'timeout' };
    const request = protocol.request(base + call.path, { method: call.method, headers: call.headers, agent });
    let wasAnswered = false;
    request.once('response', () => {
      wasAnswered = true;
    });
    const exchange = await complete(request, call);
    if (wasAnswered || !request.reusedSocket) return exchange;

    // A reused connection gave no answer, so it was probably purged. Lambda purges them together, so the other idle
    // ones are closed too.
    closeIdleConnections(pool);
    return exchange.outcome === 'broken' && call.method === 'GET' ? send(call, newConnections) : exchange;
  }

  return (call) => send(call, call.method === 'GET' || call.isRetriedLater ? pool : newConnections);
}
