// Matches a request to one of the proxied operations: the less used routes of a provider, which share one relay
// function. That function receives every path under API Gateway's `{proxy+}` wildcard, and calls the provider with the
// gateway's key, so it must let through only the routes in operations.ts.

import { type Operation, operations, type ProxiedName, proxiedNames } from './operations.ts';
import type { ProviderName } from './stores.ts';

export interface FoundRoute {
  readonly name: ProxiedName;
  /** The values of the path's placeholders, still percent-encoded. */
  readonly pathParameters: Record<string, string>;
}

/**
 * Matches a backslash, a slash or backslash that is percent-encoded any number of times, and a dot that is encoded
 * twice or more.
 */
const HIDDEN_SEPARATOR = /\\|%(25)*(2f|5c)|%(25)+2e/i;
/**
 * Matches a value that is empty, `.` or `..`. It does so also between spaces, which are trimmed, and before a `;`,
 * where some servers end a path segment.
 */
const DOTS_OR_NOTHING = /^(%20)*(\.|%2e){0,2}(%20)*(;|%3b|$)/i;

/**
 * True if a server on the way to the provider could read a path parameter as a step to another route, as with `..`.
 * Relaying such a value would let a caller use the gateway's key on routes that the gateway does not offer.
 */
const couldLeaveRoute = (value: string): boolean => HIDDEN_SEPARATOR.test(value) || DOTS_OR_NOTHING.test(value);

/** The values of an operation's placeholders in `path`, or undefined if the path is not that operation's. */
function parametersIn(path: string, { path: template }: Operation): Record<string, string> | undefined {
  const pattern = template.replace(/\/$/, '').replace(/\{(\w+)\}/g, '(?<$1>[^/]+)');
  const match = new RegExp(`^${pattern}/?$`).exec(path);
  return match ? { ...match.groups } : undefined;
}

/**
 * Finds the proxied operation with this method and path. Returns undefined if there is none, or if a path parameter is
 * unsafe to relay.
 */
export function findRoute(provider: ProviderName, method: string, path: string): FoundRoute | undefined {
  for (const name of proxiedNames(provider)) {
    const pathParameters = operations[name].method === method ? parametersIn(path, operations[name]) : undefined;
    if (pathParameters)
      return Object.values(pathParameters).some(couldLeaveRoute) ? undefined : { name, pathParameters };
  }
  return undefined;
}
