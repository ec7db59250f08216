// The errors that the gateway itself answers with, and how they are written into a response body.

import type { Dialect } from './operations.ts';

export interface Problem {
  /** The path of the field at fault. It is empty when the request as a whole is at fault. */
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

interface ApiErrorOptions extends ErrorOptions {
  readonly problems?: readonly Problem[];
  readonly headers?: Record<string, string>;
}

/**
 * An error of the gateway's own, as opposed to one that it relays from a provider. A handler throws it to answer with
 * this status and code. The message is shown to the caller.
 */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly status: number;
  readonly code: string;
  readonly problems: readonly Problem[];
  readonly headers: Record<string, string>;

  constructor(status: number, code: string, message: string, options: ApiErrorOptions = {}) {
    super(message, options);
    this.status = status;
    this.code = code;
    this.problems = options.problems ?? [{ path: [], message }];
    this.headers = options.headers ?? {};
  }
}

/** A 503 that tells the caller to try again in five seconds. */
export function unavailable(code: string, message: string, cause?: unknown): ApiError {
  return new ApiError(503, code, message, { headers: { 'Retry-After': '5' }, cause });
}

// `tooLarge` and `unfinished` are also given by API Gateway itself, when a request never reaches a function or never
// comes back from one.
export const tooLarge = (): ApiError => new ApiError(413, 'payload_too_large', 'the body must be at most 64 KB');

export const unfinished = (cause?: unknown): ApiError =>
  unavailable('gateway_unavailable', 'the gateway could not finish this request: send it again', cause);

export const noSuchRoute = (): ApiError => new ApiError(404, 'route_not_found', 'no route has this method and path');

/**
 * Writes an error in the route's dialect, which is the shape of the provider's own errors on that route. A caller that
 * was written for the provider can then parse the gateway's errors too. Adapty's Stripe route has a shape of its own,
 * for a 400 only.
 */
export function errorBody({ status, code, message, problems }: ApiError, dialect: Dialect): object {
  if (dialect === 'botsi') return { error: message, code };
  if (dialect === 'stripe' && status === 400) {
    return {
      errors: problems.map(({ path, message }) => ({
        detail: message,
        source: { pointer: `/${path.join('/') || 'data'}` },
        status: '400',
      })),
    };
  }
  return {
    errors: problems.map(({ path, message }) => ({ source: path.join('.') || 'non_field_errors', errors: [message] })),
    error_code: code,
    status_code: status,
  };
}
