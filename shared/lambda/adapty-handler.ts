import { accessQueue } from '../aws/access-queue.ts';
import { createSnapshotStore } from '../aws/table/access/snapshot-store.ts';
import { createHistory } from '../aws/table/history/history-store.ts';
import type { CallerKey } from '../contract/identity.ts';
import { type Operation, type OperationName, operations } from '../contract/operations.ts';
import { hintOf } from '../contract/submission.ts';
import { isJsonObject } from '../lib/json.ts';
import type { ProfileCall } from '../ports/providers.ts';
import { createAdaptyRelay } from '../providers/adapty/adapty-relay.ts';
import { relayProfileCall } from '../workflows/relay/relay-profile-call.ts';
import { actorOf } from './http/actor.ts';
import { type ApiHandler, type ApiResponse, apiHandler } from './http/api-handler.ts';
import type { ApiRequest } from './http/api-request.ts';
import { readAdaptyCall } from './http/read-adapty-call.ts';
import { relayResponse } from './http/relay-response.ts';
import { providerApis } from './wiring/provider-apis.ts';
import { runtime } from './wiring/runtime.ts';
import { storage } from './wiring/storage.ts';

/** A store's transaction id is the very token that validates the purchase, or leads to it. */
const TOKEN_FIELD = /(?:transaction_id|token)$/;

/** A copy of a provider's answer for a viewer, who is to see no more of a token there than in a purchase. */
function hideTokens(node: unknown, field = ''): unknown {
  if (Array.isArray(node)) return node.map((item) => hideTokens(item, field));
  if (isJsonObject(node))
    return Object.fromEntries(Object.entries(node).map(([name, child]) => [name, hideTokens(child, name)]));
  if (node === null || !TOKEN_FIELD.test(field)) return node;
  return hintOf(typeof node === 'string' ? node : JSON.stringify(node));
}

const ports = {
  ...runtime,
  snapshots: createSnapshotStore(storage),
  history: createHistory(storage),
  accessQueue,
  adaptyRelay: createAdaptyRelay(providerApis.adapty),
};

/** The handler of one of Adapty's relayed routes. */
export function profileHandler(
  name: OperationName,
  handle: (relayPorts: typeof ports, call: ProfileCall, request: ApiRequest) => Promise<ApiResponse>,
): ApiHandler {
  const { changesAccess }: Operation = operations[name];
  async function relay(request: ApiRequest, key: CallerKey): Promise<ApiResponse> {
    const call = { ...readAdaptyCall(name, request), by: changesAccess && actorOf(request, key) };
    const response = await handle(ports, call, request);
    return key.kind === 'viewer' ? { ...response, body: hideTokens(response.body) } : response;
  }
  return apiHandler(name, relay, { prefetch: providerApis.adapty.prefetchKey });
}

/** The handler of such a route that only checks the body, calls Adapty, and gives the caller Adapty's answer. */
export function profileRelayHandler(
  name: OperationName,
  readBody?: (json: unknown) => object,
  { mayBeEmpty = false } = {},
): ApiHandler {
  return profileHandler(name, async (relayPorts, call, request) => {
    const { reply } = await relayProfileCall(relayPorts, { ...call, body: readBody?.(request.json()) });
    return relayResponse(reply, { mayBeEmpty });
  });
}
