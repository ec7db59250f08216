// The wrapper that turns a route's own code into a Lambda handler for API Gateway. It reads the request, checks the
// caller's key, and turns whatever is thrown into an error response. The steps are Middy middleware.

import middy, { type MiddlewareObj } from '@middy/core';
import type { APIGatewayProxyResult, Context } from 'aws-lambda';
import { log } from '../../aws/log.ts';
import { ApiError, errorBody, unfinished } from '../../contract/api-error.ts';
import type { CallerKey } from '../../contract/identity.ts';
import {
  type Audience,
  mediaTypeOf,
  type Operation,
  type OperationName,
  operations,
} from '../../contract/operations.ts';
import { deadlineOf } from '../deadline.ts';
import { routeHandler } from '../invoke.ts';
import { type ApiRequest, readRequest } from './api-request.ts';
import { authenticator, authorize } from './authenticate.ts';
import { failureMeter, type ReadPurchase } from './measure-failures.ts';

export interface ApiResponse {
  readonly status: number;
  readonly body?: unknown;
  readonly headers?: Record<string, string>;
}

export type ApiHandler = (event: unknown, context: Context) => Promise<APIGatewayProxyResult>;

/** Lambda's context, once `admitCaller` has added the parsed request and the caller's key. */
type AdmittedContext = Context & { request: ApiRequest; key: CallerKey };
type Middleware = MiddlewareObj<unknown, APIGatewayProxyResult, Error, AdmittedContext>;

interface HandlerOptions {
  /**
   * Fetches something that the first request will need, such as the provider's key. It runs while the caller's key is
   * checked, so that a cold start does not wait for one after the other.
   */
  readonly prefetch?: () => Promise<unknown>;
  /**
   * A validate route's body parser. After a 401, a well-formed purchase is a sign that the caller is a real backend
   * with a wrong key, and not a scanner.
   */
  readonly readPurchase?: ReadPurchase;
}

/** Turns a response into the form that API Gateway expects, with the headers that every answer has. */
export function toResult(
  operation: Pick<Operation, 'dialect'>,
  { status, body, headers }: ApiResponse,
): APIGatewayProxyResult {
  return {
    statusCode: status,
    headers: {
      'Content-Type': mediaTypeOf(operation),
      'Cache-Control': 'no-store',
      'X-Content-Type-Options': 'nosniff',
      ...headers,
    },
    body: body === undefined ? '' : JSON.stringify(body),
  };
}

// The key checks, by audience. A relay function serves many routes, and they share these so that it does not fetch the
// keys once for each route.
const authenticators = new Map<Audience, ReturnType<typeof authenticator>>();

/** The middleware that reads the request, and throws a 401 or a 403 unless its key may call the operation. */
function admitCaller(operation: Operation, { prefetch }: HandlerOptions): Middleware {
  const { caller, takesKeyInQuery } = operation;
  const read = (event: unknown, context: Context) => readRequest(event, deadlineOf(context), takesKeyInQuery);
  if (caller === 'anyone')
    return { before: ({ event, context }) => void Object.assign(context, { request: read(event, context) }) };
  const authenticate = authenticators.get(caller) ?? authenticator(caller);
  authenticators.set(caller, authenticate);
  let prefetched: Promise<unknown> | undefined;
  return {
    async before({ event, context }) {
      context.request = read(event, context);
      // A failed prefetch is ignored. Whatever needs the value will fetch it again, and report the failure.
      prefetched ??= prefetch?.().catch(() => undefined);
      context.key = await authenticate(context.request.headers.authorization).finally(() => prefetched);
      authorize(context.key, operation);
    },
  };
}

/**
 * The middleware that answers a thrown error in the route's error shape. Anything but an `ApiError` becomes a 503,
 * which tells the caller to send the request again.
 */
function answerErrors(operation: Operation, { readPurchase }: HandlerOptions): Middleware {
  const measureFailure = failureMeter(operation, readPurchase);
  return {
    onError({ error, context }) {
      const answer = error instanceof ApiError ? error : unfinished(error);
      measureFailure(answer, context.request);
      if (answer.status >= 500)
        log.error('Request failed', answer, { code: answer.code, request_id: context.awsRequestId });
      return toResult(operation, {
        status: answer.status,
        headers: answer.headers,
        body: errorBody(answer, operation.dialect),
      });
    },
  };
}

/**
 * Builds the Lambda handler of one operation. `handle` runs only for a caller who may use the route, and can throw an
 * `ApiError` to answer with it. On a route that is open to anyone, `handle` is given no key.
 */
export function apiHandler(
  name: OperationName,
  handle: (request: ApiRequest, key: CallerKey) => Promise<ApiResponse>,
  options: HandlerOptions = {},
): ApiHandler {
  const operation: Operation = operations[name];
  // Middy ends the request 250 ms before Lambda's timeout, so that the caller still gets the gateway's own error.
  const handler = middy<unknown, APIGatewayProxyResult, Error, AdmittedContext>({ timeoutEarlyInMillis: 250 })
    .use(admitCaller(operation, options))
    .use(answerErrors(operation, options))
    .handler(async (_event, { request, key }) => toResult(operation, await handle(request, key)));
  // The cast is safe, because `admitCaller` adds `request` and `key` to the plain context that Lambda passes in.
  return routeHandler(handler as unknown as ApiHandler);
}
