import type * as z from 'zod/mini';
import type { OperationName } from '../contract/operations.ts';
import { parseInput } from '../contract/parse-input.ts';
import type { ProviderCall } from '../providers/provider-api.ts';
import { type ApiHandler, type ApiResponse, apiHandler } from './http/api-handler.ts';
import type { ApiRequest } from './http/api-request.ts';
import { forwardedPartsOf } from './http/forwarded-parts.ts';
import { providerApis } from './wiring/provider-apis.ts';

/**
 * Builds the Lambda handler of a route that is relayed to Botsi. The handler checks the body against `schema`, and
 * prepares the call. `handle` then makes that call and shapes the answer.
 */
export function botsiHandler<Schema extends z.ZodMiniType>(
  name: OperationName,
  schema: Schema,
  handle: (call: ProviderCall, body: z.output<Schema>) => Promise<ApiResponse>,
): ApiHandler {
  function relay(request: ApiRequest): Promise<ApiResponse> {
    const body = parseInput(schema, request.json());
    return handle(
      { body: JSON.stringify(body), forwarded: forwardedPartsOf(request), deadline: request.deadline },
      body,
    );
  }
  return apiHandler(name, relay, { prefetch: providerApis.botsi.prefetchKey });
}
