import type { Context } from 'aws-lambda';
import * as z from 'zod/mini';
import { type Invocation, invocations } from '../aws/invocation.ts';
import { log } from '../aws/log.ts';
import { measure } from '../aws/measure.ts';
import type { Worker } from '../contract/self-check.ts';

export type Handler<Result> = (event: unknown, context: Context) => Promise<Result>;

const apiEventSchema = z.object({ requestContext: z.object({ requestId: z.string() }) });

/** Gives every line that a route's handler logs the ids of its request. */
export function routeHandler<Result>(handle: Handler<Result>): Handler<Result> {
  return (event, context) => {
    const api_request_id = apiEventSchema.safeParse(event).data?.requestContext.requestId;
    const ids = { function_request_id: context.awsRequestId, api_request_id };
    return invocations.run({ ids, loggedErrors: 0 }, handle, event, context);
  };
}

/** The same for a background function. No caller sees its errors, and Lambda sees only those that it throws, so it counts the rest. */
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
