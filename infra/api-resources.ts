// Works out which resources (paths) the REST API declares for each operation. routes.ts creates them, and throttles.ts
// sets limits on them.
//
// Most operations have a resource and a function of their own. A proxied operation has neither: it arrives through a
// catch-all `{proxy+}` resource, which leads to its provider's relay function. API Gateway follows a request's path
// down the declared resources, and cannot be relied on to go back up to a `{proxy+}` that it has passed. So a
// `{proxy+}` is declared at every point where a proxied path may leave the declared ones.

import {
  type Operation,
  type OperationName,
  operations,
  PROVIDER_BASES,
  pathsOf,
} from '../shared/contract/operations.ts';
import type { Settings } from '../shared/contract/settings.ts';
import type { ProviderName } from '../shared/contract/stores.ts';

/**
 * Drops a path's trailing slash. A REST API cannot declare one, but it serves the path both with and without it.
 * https://github.com/aws-powertools/powertools-lambda-python/issues/1552
 */
const withoutSlash = (path: string): string => path.replace(/\/$/, '');

/** The paths above an operation's own, shortest first. For `/a/b/c` they are `/a` and `/a/b`. */
const parentsOf = ({ path }: Operation): string[] =>
  [...withoutSlash(path).matchAll(/(?<=.)\//g)].map(({ index }) => path.slice(0, index));

const allOperations: Operation[] = Object.values(operations);
/** The path of every operation that has a function of its own, and every path above one of those. */
const declaredPaths = new Set(
  allOperations.filter(({ isProxied }) => !isProxied).flatMap((each) => [...parentsOf(each), withoutSlash(each.path)]),
);

/** A `{proxy+}` under each declared provider path that lies above the operation. The nearest one comes last. */
const proxiesAbove = (operation: Operation): string[] =>
  parentsOf(operation)
    .filter((path) => declaredPaths.has(path) && PROVIDER_BASES.some((base) => path.startsWith(base)))
    .map((path) => `${path}/{proxy+}`);

/**
 * An operation that belongs to a provider, or to the `appStore` setting, is deployed only if that part is turned on.
 */
function isDeployed({ provider, deployedWith }: Operation, settings: Settings): boolean {
  const part = provider ?? deployedWith;
  return !part || (part === 'appStore' ? settings.appStore !== undefined : settings[part].enabled);
}

/** Every operation, except those of a part that is turned off. */
export const deployedOperations = (settings: Settings): [OperationName, Operation][] =>
  (Object.entries(operations) as [OperationName, Operation][]).filter(([, each]) => isDeployed(each, settings));

/**
 * The `{proxy+}` resources that lead to a provider's relay function. Some of them serve no operation. They exist so
 * that the relay function can answer an unknown path with a 404 in the provider's own error format.
 */
export const proxiesOf = (provider: ProviderName): string[] => [
  ...new Set(allOperations.filter((each) => each.provider === provider).flatMap(proxiesAbove)),
];

/**
 * The resources through which an operation's requests arrive. For a proxied operation, that is the nearest `{proxy+}`.
 */
export const resourcesOf = (operation: Operation): string[] =>
  operation.isProxied ? proxiesAbove(operation).slice(-1) : pathsOf(operation).map(withoutSlash);

/** The resources of the web console: one for its page, and one for its script and styles. */
export const CONSOLE_RESOURCES = ['/console', '/console/{file}'];
