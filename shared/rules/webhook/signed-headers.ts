// Works out the headers that sign a webhook, so that the backend can tell that an event came from the gateway. They
// follow the Standard Webhooks specification:
// https://github.com/standard-webhooks/standard-webhooks/blob/main/spec/standard-webhooks.md
//
// For example, the event `evt_1` is posted at Unix time 1797584400. The signed text is `evt_1.1797584400.` followed by
// the body, and `webhook-signature` is `v1,` followed by the Base64 of that text's HMAC-SHA256.

import { createHmac } from 'node:crypto';
import { SIGNING_PREFIX } from '../../contract/webhook.ts';
import { SECOND } from '../../lib/time.ts';

/** An event as it was published. Its text is sent and signed byte for byte. */
export interface OutgoingEvent {
  readonly id: string;
  readonly text: string;
  /**
   * True if this is no event of the gateway's, but one of Apple's notifications that is to be forwarded to
   * `appStore.forwardUrl`. `text` is then the Base64 of its body, and the gateway does not sign it.
   */
  readonly isForward?: boolean;
}

/**
 * Signs an event once with each key, so that the receiver may hold any one of them while keys are being changed. A key
 * is `SIGNING_PREFIX` (`whsec_`) followed by the Base64 of its bytes.
 */
export function signedHeaders({ id, text }: OutgoingEvent, keys: string[], now: number): Record<string, string> {
  const timestamp = String(Math.floor(now / SECOND));
  const signatures = keys.map((key) => {
    const bytes = Buffer.from(key.slice(SIGNING_PREFIX.length), 'base64');
    return `v1,${createHmac('sha256', bytes).update(`${id}.${timestamp}.${text}`).digest('base64')}`;
  });
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': signatures.join(' ') };
}
