import { createHmac } from 'node:crypto';
import { SIGNING_PREFIX } from '../../contract/webhook.ts';
import { SECOND } from '../../lib/time.ts';

/** An event as it was published. Its text is sent and signed byte for byte. */
export interface OutgoingEvent {
  readonly id: string;
  readonly text: string;
  /** It is one of Apple's notifications, for `appStore.forwardUrl`, and `text` is the Base64 of its body. */
  readonly isForward?: boolean;
}

/**
 * One signature for each key, so that the receiver may hold any of them during a rotation.
 * https://github.com/standard-webhooks/standard-webhooks/blob/main/spec/standard-webhooks.md
 */
export function signedHeaders({ id, text }: OutgoingEvent, keys: string[], now: number): Record<string, string> {
  const timestamp = String(Math.floor(now / SECOND));
  const signatures = keys.map((key) => {
    const bytes = Buffer.from(key.slice(SIGNING_PREFIX.length), 'base64');
    return `v1,${createHmac('sha256', bytes).update(`${id}.${timestamp}.${text}`).digest('base64')}`;
  });
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': signatures.join(' ') };
}
