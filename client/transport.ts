import { bareKey } from '../shared/contract/key-formats.ts';
import { mediaTypeOf, type Operation, type OperationName, operations, pathsOf } from '../shared/contract/operations.ts';
import { isSafeBaseUrl } from '../shared/contract/settings.ts';
import { tryParseJson } from '../shared/lib/json.ts';
import { GatewayError } from './errors.ts';
import type { ClientOptions } from './options.ts';
import { type Answer, errorIn } from './read-answer.ts';

const FIRST_BACKOFF_MS = 250;
const LONGEST_BACKOFF_MS = 10_000;

export interface Call {
  /** Values for the path's placeholders, in order. */
  readonly path?: readonly string[];
  readonly query?: Record<string, string | number | boolean | undefined>;
  readonly headers?: Record<string, string>;
  readonly body?: unknown;
  readonly repeatable?: boolean;
}

export const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

function pathFor(operation: Operation, { path = [], query = {} }: Call): string {
  // A URL would drop these segments, and so ask about something else.
  if (path.some((value) => /^\.{0,2}$/.test(value)))
    throw new TypeError('An id in a path must not be empty, "." or ".."');
  const values = path.map(encodeURIComponent);
  const template = pathsOf(operation).find((each) => each.split('{').length === values.length + 1) ?? operation.path;
  const search = new URLSearchParams(
    Object.entries(query).flatMap(([name, value]): [string, string][] =>
      value === undefined ? [] : [[name, String(value)]],
    ),
  );
  return template.replace(/\{\w+\}/g, () => values.shift() ?? '') + (search.size > 0 ? `?${search}` : '');
}

// `access_unknown` is the gateway's considered answer, and a page that is waiting for it should hear it now.
const isWorthRepeating = (answer: Answer): boolean =>
  (answer.status === 429 || answer.status >= 500) && errorIn(answer).code !== 'access_unknown';

export type Transport = (name: OperationName, call: Call) => Promise<Answer>;

export function createTransport({
  url,
  key,
  retries = 3,
  timeoutMs = 30_000,
  fetch = globalThis.fetch,
}: ClientOptions): Transport {
  if (!isSafeBaseUrl(url))
    throw new TypeError("The gateway's URL must be https://, or http:// on loopback, with no query");
  if (!/^[\x20-\x7e]+$/.test(bareKey(key ?? '')))
    throw new TypeError("The gateway's key is missing, or has characters that no key has");
  const base = url.trim().replace(/\/+$/, '');

  async function exchange(operation: Operation, path: string, { headers, body }: Call): Promise<Answer | GatewayError> {
    // AbortSignal.timeout would keep each finished request in memory until its time ran out.
    const timeout = new AbortController();
    const init: RequestInit = {
      method: operation.method,
      headers: new Headers({
        ...headers,
        Authorization: `Api-Key ${bareKey(key)}`,
        'Content-Type': mediaTypeOf(operation),
      }),
      body: JSON.stringify(body),
      redirect: 'manual',
      signal: timeout.signal,
    };
    const timer = setTimeout(() => timeout.abort(), timeoutMs);
    try {
      const response = await fetch(base + path, init);
      return {
        status: response.status,
        body: tryParseJson(await response.text()),
        retryAfterMs: Number(response.headers.get('retry-after')) * 1000 || 0,
      };
    } catch (cause) {
      return new GatewayError(
        `the gateway at ${base} did not answer`,
        { status: null, code: 'unreachable' },
        { cause },
      );
    } finally {
      clearTimeout(timer);
    }
  }

  return async (name, call) => {
    const operation: Operation = operations[name];
    const path = pathFor(operation, call);
    const allowed = (call.repeatable ?? operation.method === 'GET') ? retries : 0;
    for (let retried = 0; ; retried++) {
      const result = await exchange(operation, path, call);
      const askedMs = result instanceof GatewayError ? 0 : result.retryAfterMs;
      const isFinal = retried >= allowed || askedMs > LONGEST_BACKOFF_MS;
      if (!(result instanceof GatewayError) && (isFinal || !isWorthRepeating(result))) return result;
      if (isFinal) throw result;
      await sleep(
        Math.max(askedMs, Math.min(FIRST_BACKOFF_MS * 2 ** retried, LONGEST_BACKOFF_MS) * (0.5 + Math.random())),
      );
    }
  };
}
