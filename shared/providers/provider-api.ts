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
  readonly forwarded?: ForwardedParts | undefined;
  readonly headers?: Record<string, string>;
  readonly body?: string;
  /** Whose pause applies, where the operation does not say. */
  readonly kind?: CallKind | undefined;
  /** Ends the call early; `providerTimeoutSeconds` applies as well. */
  readonly deadline: number;
}

/** A provider's HTTP API, called with the gateway's key. */
export interface ProviderApi {
  /** Never throws: whatever goes wrong is an outage. */
  call(operation: OperationName, call: ProviderCall): Promise<Reply>;
  /** Like `call`, with a second try after a passing fault. It is for calls that change nothing. */
  read(operation: OperationName, call: ProviderCall): Promise<Reply>;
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
    // The key is blanked here, so nothing downstream can pass it on.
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

    // A refused request did nothing, so even a write may be repeated with a rotated key.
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
    const isOwnLimit = isSeparateFeature && reply.status === 429;
    if (reply.outcome === 'failure' && reply.retryAfter && !isOwnLimit) await pauses.begin(kind, reply);
    // The pause of validations is ended with their store's outage, which also releases the purchases that wait.
    if (reply.outcome === 'answer' && pauseEnd && kind !== 'validations') await pauses.end(kind, startedAt);
    return reply;
  }

  async function read(operation: OperationName, request: ProviderCall): Promise<Reply> {
    const reply = await call(operation, request);
    const mayPass = reply.outcome === 'failure' && (reply.cause === 'unavailable' || reply.cause === 'timeout');
    return mayPass && Date.now() < request.deadline ? call(operation, request) : reply;
  }

  return { call, read, prefetchKey: secretKey.get };
}
