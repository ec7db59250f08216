// Builds the Lambda handlers of the routes that are relayed to Adapty, such as reading a profile or granting a level.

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

/**
 * Matches the fields of an answer that hold tokens. Transaction ids are included, because a store's transaction id
 * either is the token that validates the purchase, or leads to it.
 */
const TOKEN_FIELD = /(?:transaction_id|token)$/;

/**
 * Copies a provider's answer, with each token cut down to its last few characters. A viewer key may not see whole
 * tokens in a purchase, so it must not see them in a profile either.
 */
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

/**
 * Builds the handler of a relayed Adapty route. The handler reads which user the request is about, lets `handle` make
 * the call, and hides the tokens in the answer if the caller has a viewer key.
 */
export function profileHandler(
  name: OperationName,
  handle: (relayPorts: typeof ports, call: ProfileCall, request: ApiRequest) => Promise<ApiResponse>,
): ApiHandler {
  const { changesAccess }: Operation = operations[name];
  async function relay(request: ApiRequest, key: CallerKey): Promise<ApiResponse> {
    // A call that changes access goes in the user's history, so it carries who made it and why.
    const call = { ...readAdaptyCall(name, request), by: changesAccess && actorOf(request, key) };
    const response = await handle(ports, call, request);
    return key.kind === 'viewer' ? { ...response, body: hideTokens(response.body) } : response;
  }
  return apiHandler(name, relay, { prefetch: providerApis.adapty.prefetchKey });
}

/**
 * Builds the handler of a route that needs no steps of its own. It checks the body with `readBody`, relays the call to
 * Adapty, and gives the caller Adapty's answer. `mayBeEmpty` is for routes whose success may have no body.
 */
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
