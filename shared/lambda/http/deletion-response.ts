import { unavailable } from '../../contract/api-error.ts';
import type { ProfileDeletion } from '../../workflows/erasure/delete-profile.ts';
import type { ApiResponse } from './api-handler.ts';
import { relayResponse } from './relay-response.ts';

export function deletionResponse(deletion: ProfileDeletion): ApiResponse {
  if (deletion.outcome === 'purchase_in_flight')
    throw unavailable('purchase_in_flight', "one of this user's purchases is being validated: try again");
  return relayResponse(deletion.reply, { mayBeEmpty: deletion.outcome === 'deleted' });
}
