// The one way in which the gateway's functions call Adapty or Botsi. It adds the provider's key, applies the timeout,
// obeys and starts pauses, and sorts each result into an answer or a call failure.

import { mediaTypeOf, type Operation, type OperationName, operations } from '../contract/operations.ts';
import type { CallKind } from '../contract/status.ts';
import { type ProviderName, validationOf } from '../contract/stores.ts';
import type { Cached } from '../lib/cached.ts';
import { parseExactJson, tryParseJson } from '../lib/json.ts';
import { redact } from '../lib/redact.ts';
import { SECOND, secondsUntil } from '../lib/time.ts';
import type { Pauses } from '../ports/health.ts';
import type { ForwardedParts } from '../ports/providers.ts';
import type { Runtime } from '../ports/runtime.ts';
import type { Reply } from '../rules/provider-reply.ts';
import { createTransport } from './http-transport.ts';
import { readReply } from './read-reply.ts';

export interface ProviderCall {
  /** The path parameters, query and headers that are relayed from a caller's request. */
  readonly forwarded?: ForwardedParts | undefined;
  readonly headers?: Record<string, string>;
  readonly body?: string;
  /** The kind of call, which decides the pause that applies. By default it follows from the operation. */
  readonly kind?: CallKind | undefined;
  /** The time by which the call must end. It ends sooner if `providerTimeoutSeconds` runs out first. */
  readonly deadline: number;
}

/** A provider's HTTP API, called with the gateway's key. */
export interface ProviderApi {
  /** Makes a call. It never throws: whatever goes wrong is returned as a call failure. */
  call(operation: OperationName, call: ProviderCall): Promise<Reply>;
  /**
   * Like `call`, but tries once more after a timeout or an unavailable provider. Use it only for calls that change
   * nothing.
   */
  read(operation: OperationName, call: ProviderCall): Promise<Reply>;
  /** Loads the provider's key into the cache, so that the first call does not wait for Secrets Manager. */
  prefetchKey(): Promise<unknown>;
}

const authorizations: Record<ProviderName, (key: string) => string> = {
  adapty: (key) => `Api-Key ${key}`,
  botsi: (key) => key,
};

const isValidation = (operation: OperationName): boolean => Object.values<string>(validationOf).includes(operation);

function kindOf(operation: OperationName): CallKind {
  if (isValidation(operation)) return 'validations';
  return operation === 'get-profile' || operation === 'get-v1-profile' ? 'profile_reads' : 'relayed_calls';
}

function pathFor({ path }: Operation, forwarded: ForwardedParts | undefined): string {
  const filled = path.replace(/\{(\w+)\}/g, (_, name: string) => forwarded?.pathValues[name] ?? '');
  return forwarded?.query ? `${filled}?${forwarded.query}` : filled;
}

export function createProviderApi(
  name: ProviderName,
  secretKey: Cached<string>,
  pauses: Pauses,
  { settings, log }: Pick<Runtime, 'settings' | 'log'>,
): ProviderApi {
  const send = createTransport(settings[name].baseUrl);

  async function callWithKey(
    key: string,
    operationName: OperationName,
    { forwarded, headers, body, deadline }: ProviderCall,
  ): Promise<Reply> {
    const operation = operations[operationName];
    const mediaType = mediaTypeOf(operation);
    const exchange = await send({
      method: operation.method,
      path: pathFor(operation, forwarded),
      headers: {
        ...forwarded?.headers,
        ...headers,
        Authorization: authorizations[name](key),
        Accept: mediaType,
        'User-Agent': 'purchase-gateway',
        ...(body !== undefined && { 'Content-Type': mediaType }),
      },
      body,
      deadline,
      isRetriedLater: isValidation(operationName),
    });
    // The key is blanked out of the answer here, in case the provider quotes it, so that no later code can pass it on.
    const parse = (text: string): unknown => redact(parseExactJson(text), [key]);
    return readReply(
      exchange,
      exchange.outcome === 'answered' ? tryParseJson(exchange.text, parse) : undefined,
      operation,
    );
  }

  function reportUnreadableKey(error: unknown): undefined {
    log.error("The provider's key cannot be read", error, { provider: name });
  }

  /** Makes the call without regard to pauses. `key` is undefined if it could not be read. */
  async function callNow(key: string | undefined, operation: OperationName, request: ProviderCall): Promise<Reply> {
    if (key === undefined) {
      return {
        outcome: 'failure',
        cause: 'credentials',
        status: null,
        message: `the ${name} key is missing or cannot be read from Secrets Manager`,
      };
    }
    const timed = {
      ...request,
      deadline: Math.min(request.deadline, Date.now() + settings.providerTimeoutSeconds * SECOND),
    };
    const reply = await callWithKey(key, operation, timed);
    if (reply.outcome === 'answer' || reply.cause !== 'credentials') return reply;

    // The provider refused the key, which may have been rotated since it was cached. Such a request did nothing, so
    // even a write is safe to repeat with the new key.
    const rotated = await secretKey.refresh().catch(reportUnreadableKey);
    return rotated === undefined || rotated === key ? reply : callWithKey(rotated, operation, timed);
  }

  async function call(operation: OperationName, request: ProviderCall): Promise<Reply> {
    const kind = request.kind ?? kindOf(operation);
    const [pauseEnd, key] = await Promise.all([pauses.until(kind), secretKey.get().catch(reportUnreadableKey)]);
    const startedAt = Date.now();
    const seconds = secondsUntil(pauseEnd ?? 0, startedAt);
    if (seconds > 0) {
      const message = `the provider asked for a pause, of which ${seconds} s are left`;
      return { outcome: 'failure', cause: 'rate_limit', status: null, retryAfter: String(seconds), message };
    }
    const reply = await callNow(key, operation, request);
    const { isSeparateFeature }: Operation = operations[operation];
    // The 429 of a feature with its own rate limit, such as virtual currency, must not pause the other calls.
    const isFeatureRateLimit = isSeparateFeature && reply.status === 429;
    if (reply.outcome === 'failure' && reply.retryAfter && !isFeatureRateLimit) await pauses.begin(kind, reply);
    // An answer to a call that was let through shows that the pause is over. The pause of validations is not ended
    // here, but together with the store's outage, because that step also resumes the parked purchases.
    if (reply.outcome === 'answer' && pauseEnd && kind !== 'validations') await pauses.end(kind, startedAt);
    return reply;
  }

  async function read(operation: OperationName, request: ProviderCall): Promise<Reply> {
    const reply = await call(operation, request);
    const isTransient = reply.outcome === 'failure' && (reply.cause === 'unavailable' || reply.cause === 'timeout');
    return isTransient && Date.now() < request.deadline ? call(operation, request) : reply;
  }

  return { call, read, prefetchKey: secretKey.get };
}
