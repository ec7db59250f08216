import * as z from 'zod/mini';
import { errorBody, noSuchRoute } from '../contract/api-error.ts';
import { findRoute } from '../contract/find-route.ts';
import type { ProxiedName } from '../contract/operations.ts';
import type { ProviderName } from '../contract/stores.ts';
import { type ApiHandler, toResult } from './http/api-handler.ts';

const eventSchema = z.looseObject({
  httpMethod: z.string(),
  resource: z.string(),
  pathParameters: z.object({ proxy: z.string() }),
});

/**
 * Builds the handler of a provider's relay function, which serves that provider's less used routes. API Gateway sends
 * it every path under a `{proxy+}` wildcard. The handler finds the operation for the path, or answers 404, and passes
 * the request to that operation's own handler, which `handlerOf` builds on first use.
 */
export function proxyHandler(provider: ProviderName, handlerOf: (name: ProxiedName) => ApiHandler): ApiHandler {
  const handlers: Partial<Record<ProxiedName, ApiHandler>> = {};
  return async (rawEvent, context) => {
    const event = eventSchema.parse(rawEvent);
    // The path is rebuilt from the route's template, because the event's own `path` can begin with a custom domain's
    // base path.
    const path = event.resource.replace('{proxy+}', () => event.pathParameters.proxy);
    const route = findRoute(provider, event.httpMethod, path);
    if (!route) return toResult({ dialect: provider }, { status: 404, body: errorBody(noSuchRoute(), provider) });

    const handler = handlers[route.name] ?? handlerOf(route.name);
    handlers[route.name] = handler;
    return handler({ ...event, pathParameters: route.pathParameters }, context);
  };
}
