// The handler that the four validate routes share. It reads a submission, and has `acceptPurchase` record it and
// normally make the first attempt. If the provider gives a verdict, the caller gets the provider's own answer with the
// purchase added. Otherwise the caller gets a 202, and the retry worker takes over.

import { accessQueue } from '../aws/access-queue.ts';
import { quickQueue } from '../aws/purchase-queue.ts';
import { unavailable } from '../contract/api-error.ts';
import type { CallerKey } from '../contract/identity.ts';
import { IMPORT_HEADER, PROVISIONAL_HEADER } from '../contract/operations.ts';
import { withProvisionalHeader } from '../contract/provisional-header.ts';
import { flag } from '../contract/request-fields.ts';
import { providerOf, type Store, validationOf } from '../contract/stores.ts';
import { readSubmission, type Submission } from '../contract/submission.ts';
import { type Acceptance, acceptPurchase } from '../workflows/purchases/accept-purchase.ts';
import { type ApiHandler, type ApiResponse, apiHandler } from './http/api-handler.ts';
import type { ApiRequest } from './http/api-request.ts';
import { acceptedHeaders, locationOf, notOwner, showPurchase } from './http/purchase-responses.ts';
import { requestIdHeader } from './http/relay-response.ts';
import { health } from './wiring/health.ts';
import { providerApis } from './wiring/provider-apis.ts';
import { providers } from './wiring/providers.ts';
import { purchaseStorage } from './wiring/purchase-storage.ts';
import { runtime } from './wiring/runtime.ts';

async function respond(request: ApiRequest, acceptance: Acceptance, key: CallerKey): Promise<ApiResponse> {
  if (acceptance.outcome === 'another_users') throw notOwner();
  if (acceptance.outcome === 'being_erased')
    throw unavailable('purchase_in_flight', 'this purchase is being erased just now: send it again');
  const { record } = acceptance;
  const purchase = await showPurchase(record, key);
  if (acceptance.outcome === 'queued')
    return { status: 202, body: { data: null, purchase }, headers: acceptedHeaders(request, record) };

  const { answer } = acceptance;
  const headers = { ...locationOf(request, record), ...requestIdHeader(answer) };
  return { status: answer.status, body: { ...answer.body, purchase }, headers };
}

const ports = {
  ...runtime,
  ...purchaseStorage,
  health,
  providers,
  queue: quickQueue,
  accessQueue,
};

/**
 * Builds the handler of one store's validate route. `addProof` adds to the submission what the store itself has signed
 * about the purchase, which only the App Store does.
 */
export function validateHandler(
  store: Store,
  addProof?: (using: typeof ports, submission: Submission, json: unknown) => Promise<Submission>,
): ApiHandler {
  async function validate(request: ApiRequest, key: CallerKey): Promise<ApiResponse> {
    const json = request.json();
    const importHeader = request.headers[IMPORT_HEADER.toLowerCase()];
    const isImported = importHeader !== undefined && flag.safeParse(importHeader).data;
    const parsed = { ...readSubmission[store](json), ...(isImported && { isImported }) };
    const submission = withProvisionalHeader(
      addProof ? await addProof(ports, parsed, json) : parsed,
      request.listHeader(PROVISIONAL_HEADER),
    );
    // With `Prefer: respond-async`, the caller does not wait for the provider, and the retry worker makes the attempt.
    const inline = !/\brespond-async\b/i.test(request.headers.prefer ?? '');
    return respond(request, await acceptPurchase(ports, submission, { inline, deadline: request.deadline }), key);
  }

  return apiHandler(validationOf[store], validate, {
    prefetch: providerApis[providerOf(store)].prefetchKey,
    readPurchase: readSubmission[store],
  });
}
