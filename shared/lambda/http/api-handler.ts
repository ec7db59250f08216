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

type AdmittedContext = Context & { request: ApiRequest; key: CallerKey };
type Middleware = MiddlewareObj<unknown, APIGatewayProxyResult, Error, AdmittedContext>;

interface HandlerOptions {
  /** Fetches something that the first request will need, side by side with the caller's keys. */
  readonly prefetch?: () => Promise<unknown>;
  /** On a validate route, helps to tell a backend whose key is refused from a scanner. */
  readonly readPurchase?: ReadPurchase;
}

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

// A relay function serves many routes. They share these, so that it does not fetch the keys once for each.
const authenticators = new Map<Audience, ReturnType<typeof authenticator>>();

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
      // Whatever needs the value will fetch it again and report the failure.
      prefetched ??= prefetch?.().catch(() => undefined);
      context.key = await authenticate(context.request.headers.authorization).finally(() => prefetched);
      authorize(context.key, operation);
    },
  };
}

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

/** Wraps an operation with its key check and its error shape. */
export function apiHandler(
  name: OperationName,
  handle: (request: ApiRequest, key: CallerKey) => Promise<ApiResponse>,
  options: HandlerOptions = {},
): ApiHandler {
  const operation: Operation = operations[name];
  const handler = middy<unknown, APIGatewayProxyResult, Error, AdmittedContext>({ timeoutEarlyInMillis: 250 })
    .use(admitCaller(operation, options))
    .use(answerErrors(operation, options))
    .handler(async (_event, { request, key }) => toResult(operation, await handle(request, key)));
  // The first middleware makes the context an admitted one.
  return routeHandler(handler as unknown as ApiHandler);
}
