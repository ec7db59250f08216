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
export function botsiHandler(
  name: OperationName,
  schema: z.ZodMiniType,
  handle: (call: ProviderCall) => Promise<ApiResponse>,
): ApiHandler {
  const callFor = (request: ApiRequest): ProviderCall => ({
    body: JSON.stringify(parseInput(schema, request.json())),
    forwarded: forwardedPartsOf(request),
    deadline: request.deadline,
  });
  return apiHandler(name, (request) => handle(callFor(request)), { prefetch: providerApis.botsi.prefetchKey });
}
