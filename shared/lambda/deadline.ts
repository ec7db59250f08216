import type { Context } from 'aws-lambda';

/** The time that is kept back at the end of an invocation, to store a result and answer. */
const WRAP_UP_MS = 2000;

/**
 * The time, in epoch milliseconds, by which an invocation must stop waiting for anything, so that it can finish before
 * Lambda's timeout.
 */
export function deadlineOf(context: Context): number {
  return Date.now() + context.getRemainingTimeInMillis() - WRAP_UP_MS;
}
