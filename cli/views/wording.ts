import type { PauseStatus } from '../../client/client.ts';
import type { AttemptError, TokenOwner } from '../../shared/contract/purchase.ts';
import type { WebhookStatus } from '../../shared/contract/webhook.ts';
import { shortTime } from '../output.ts';

export const describeError = ({ kind, error_code, message }: AttemptError): string =>
  `${kind}: ${[error_code, message].filter(Boolean).join(', ')}`;

/** Names the user of a purchase, or the owner of a token. */
export function nameOf({ customer_user_id, profile_id }: Omit<TokenOwner, 'purchase_id'>): string {
  return customer_user_id ?? (profile_id ? `Botsi profile ${profile_id}` : 'a user whose record has expired');
}

export const describeOwner = (owner: TokenOwner): string =>
  `The token belongs to ${nameOf(owner)}, through ${owner.purchase_id}.`;

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** The gateway stops counting waiting purchases here. */
const MOST_COUNTED = 10_000;

export const describeCount = (count: number): string => (count === MOST_COUNTED ? `${count} or more` : String(count));

export function describeDeliveries({ state, failing_since, last_error, last_delivered_at }: WebhookStatus): string {
  if (state === 'failing') return `failing since ${shortTime(failing_since)}: ${last_error}`;
  return state === 'unused' ? 'no event has been sent yet' : `last delivered at ${shortTime(last_delivered_at)}`;
}

export const describePause = ({ provider, calls, until }: PauseStatus): string =>
  `${provider} ${calls.replace('_', ' ')} are paused until ${shortTime(until)}`;
