// Where in the REST API each operation is declared. API Gateway follows a path down the declared resources, and cannot be
// relied on to go back up to a `{proxy+}` that it has passed. So there is one wherever a provider's paths fork.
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
 * A REST API cannot declare a trailing slash, but it serves the path with one as well.
 * https://github.com/aws-powertools/powertools-lambda-python/issues/1552
 */
const withoutSlash = (path: string): string => path.replace(/\/$/, '');

/** `/a/b/c` gives `/a` and `/a/b`. */
const parentsOf = ({ path }: Operation): string[] =>
  [...withoutSlash(path).matchAll(/(?<=.)\//g)].map(({ index }) => path.slice(0, index));

const all: Operation[] = Object.values(operations);
const declared = new Set(
  all.filter(({ isProxied }) => !isProxied).flatMap((each) => [...parentsOf(each), withoutSlash(each.path)]),
);

const proxiesAbove = (operation: Operation): string[] =>
  parentsOf(operation)
    .filter((path) => declared.has(path) && PROVIDER_BASES.some((base) => path.startsWith(base)))
    .map((path) => `${path}/{proxy+}`);

function isDeployed({ provider, deployedWith }: Operation, settings: Settings): boolean {
  const part = provider ?? deployedWith;
  return !part || (part === 'appStore' ? settings.appStore !== undefined : settings[part].enabled);
}

/** Every operation, except those of a part that is turned off. */
export const deployedOperations = (settings: Settings): [OperationName, Operation][] =>
  (Object.entries(operations) as [OperationName, Operation][]).filter(([, each]) => isDeployed(each, settings));

/** The resources that lead to a provider's relay function. Some lead only to its 404, which has the provider's shape. */
export const proxiesOf = (provider: ProviderName): string[] => [
  ...new Set(all.filter((each) => each.provider === provider).flatMap(proxiesAbove)),
];

/** The resources through which an operation's requests arrive. */
export const resourcesOf = (operation: Operation): string[] =>
  operation.isProxied ? proxiesAbove(operation).slice(-1) : pathsOf(operation).map(withoutSlash);

/** The console's page, and its script and styles. */
export const CONSOLE_RESOURCES = ['/console', '/console/{file}'];
