import { AsyncLocalStorage } from 'node:async_hooks';

/** The function's name and a hash of its code, as in `sweep@1a2b3c4d`. infra/bundling/bundle.ts adds it to each bundle. */
declare const BUNDLE_ID: string | undefined;

export const bundleId = (): string => (typeof BUNDLE_ID === 'string' ? BUNDLE_ID : 'unbundled');

export interface Invocation {
  /** What each of its log lines carries. Lambda's id has the name that Powertools gives it. */
  readonly ids: { readonly function_request_id: string; readonly api_request_id?: string };
  loggedErrors: number;
}

/** The invocation that the running code belongs to. */
export const invocations = new AsyncLocalStorage<Invocation>();
