// Lets logs and metrics say which Lambda invocation and which build they come from, without that being passed through
// every call. `shared/lambda/invoke.ts` starts each invocation.

import { AsyncLocalStorage } from 'node:async_hooks';

/** A constant that `infra/bundling/bundle.ts` adds to each function's bundle. Code that is not bundled lacks it. */
declare const BUNDLE_ID: string | undefined;

/** The function's name and a hash of its code, as in `sweep@1a2b3c4d`. */
export const bundleId = (): string => (typeof BUNDLE_ID === 'string' ? BUNDLE_ID : 'unbundled');

export interface Invocation {
  /**
   * The ids that each of the invocation's log lines carries: Lambda's request id, under the name that the Powertools
   * logger gives it, and API Gateway's if a request invoked the function.
   */
  readonly ids: { readonly function_request_id: string; readonly api_request_id?: string };
  /** How many errors the invocation has logged. A background function reports that as the metric `WorkerErrors`. */
  loggedErrors: number;
}

/** `invocations.getStore()` gives the invocation that the running code belongs to, or undefined outside any. */
export const invocations = new AsyncLocalStorage<Invocation>();
