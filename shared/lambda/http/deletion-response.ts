import { unavailable } from '../../contract/api-error.ts';
import type { ProfileDeletion } from '../../workflows/erasure/delete-profile.ts';
import type { ApiResponse } from './api-handler.ts';
import { relayResponse } from './relay-response.ts';

/**
 * The answer to a request that deletes an Adapty profile. It is Adapty's own answer, which may have no body after a
 * deletion. If one of the user's purchases is being validated, nothing was deleted, and the caller gets a 503.
 */
export function deletionResponse(deletion: ProfileDeletion): ApiResponse {
  if (deletion.outcome === 'purchase_in_flight')
    throw unavailable('purchase_in_flight', "one of this user's purchases is being validated: try again");
  return relayResponse(deletion.reply, { mayBeEmpty: deletion.outcome === 'deleted' });
}
