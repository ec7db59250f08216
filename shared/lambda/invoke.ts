// The outermost wrappers of the Lambda handlers. They run each invocation inside `invocations`, an async-local store in
// which the logger finds the request's ids and counts the errors that it logs.

import type { Context } from 'aws-lambda';
import * as z from 'zod/mini';
import { type Invocation, invocations } from '../aws/invocation.ts';
import { log } from '../aws/log.ts';
import { measure } from '../aws/measure.ts';
import type { Worker } from '../contract/self-check.ts';

export type Handler<Result> = (event: unknown, context: Context) => Promise<Result>;

const apiEventSchema = z.object({ requestContext: z.object({ requestId: z.string() }) });

/** Wraps a route's handler, so that every line it logs has Lambda's and API Gateway's ids for the request. */
export function routeHandler<Result>(handle: Handler<Result>): Handler<Result> {
  return (event, context) => {
    const api_request_id = apiEventSchema.safeParse(event).data?.requestContext.requestId;
    const ids = { function_request_id: context.awsRequestId, api_request_id };
    return invocations.run({ ids, loggedErrors: 0 }, handle, event, context);
  };
}

/**
 * Wraps a background function's handler, so that every line it logs has the invocation's id. It also counts the errors
 * that were logged but not thrown, as `WorkerErrors`. No caller sees those, and Lambda's own metric counts only thrown
 * errors, so they would otherwise raise no alarm.
 */
export function workerHandler<Result>(worker: Worker, handle: Handler<Result>): Handler<Result> {
  return (event, context) => {
    const invocation: Invocation = { ids: { function_request_id: context.awsRequestId }, loggedErrors: 0 };
    return invocations.run(invocation, async () => {
      const result = await handle(event, context).catch((error) => {
        log.error('The invocation failed', error);
        throw error;
      });
      if (invocation.loggedErrors > 0) measure({ WorkerErrors: invocation.loggedErrors }, { worker });
      return result;
    });
  };
}
