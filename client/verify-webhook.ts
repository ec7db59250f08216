// https://github.com/standard-webhooks/standard-webhooks/blob/main/spec/standard-webhooks.md

import * as z from 'zod/mini';
import { accessEventSchema } from '../shared/contract/access.ts';
import { purchaseEventSchema, refundEventSchema } from '../shared/contract/purchase.ts';
import { SIGNING_PREFIX, toSigningKey } from '../shared/contract/webhook.ts';
import { tryParseJson } from '../shared/lib/json.ts';
import { WebhookError } from './errors.ts';
import { tolerant } from './tolerant.ts';
import type { AnyGatewayEvent, GatewayEvent, WebhookRequest } from './types.ts';

/** A request that is older than this may be a copy that someone else is sending again. */
const TOLERANCE_SECONDS = 300;
const HMAC = { name: 'HMAC', hash: 'SHA-256' };
const SIGNATURE = /(?<=v1,)[A-Za-z\d+/]{43}=/g;

const EVENT_SCHEMAS = [accessEventSchema, purchaseEventSchema, refundEventSchema];
const anyEvent = z.looseObject({ id: z.string(), type: z.string() });

const bytesOf = (base64: string) => Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));

function headerOf({ headers }: WebhookRequest, name: string): string {
  const value =
    typeof headers.get === 'function'
      ? headers.get(name)
      : Object.entries(headers).find(([each]) => each.toLowerCase() === name)?.[1];
  if (!value) throw new WebhookError(`the request has no ${name} header`);
  return [value].flat().join(' ').trim();
}

function textOf({ body }: WebhookRequest): string {
  if (typeof body === 'string') return body;
  if (ArrayBuffer.isView(body) || body instanceof ArrayBuffer) return new TextDecoder().decode(body);
  throw new TypeError('The body must be the text or the bytes that arrived, and not JSON that has been parsed');
}

function readEvent(text: string): AnyGatewayEvent {
  const event = anyEvent.safeParse(tryParseJson(text)).data;
  const schema = EVENT_SCHEMAS.find(({ shape }) => shape.type.safeParse(event?.type).success);
  // A kind of event that is newer than this client must not make the receiver fail.
  if (event && !schema) return event as GatewayEvent;

  const parsed = tolerant(schema ?? purchaseEventSchema).safeParse(event);
  if (!parsed.success) throw new WebhookError('the body is signed, but is no event', { cause: parsed.error });
  return parsed.data;
}

/**
 * Gives the event in a request from the gateway's webhook, or throws `WebhookError` if the gateway did not sign it just
 * now. `secret` is the signing key, which begins with `whsec_`. With the setting `events.refunds`, call it as
 * `verifyWebhook<AnyGatewayEvent>(…)`, so that the result's type includes the refund events.
 */
export function verifyWebhook<Event extends AnyGatewayEvent = GatewayEvent>(
  request: WebhookRequest,
  secret: string,
): Promise<NoInfer<Event>>;
// A type such as `ReturnType<typeof verifyWebhook>` goes by the last signature, which must stay as it was released.
export function verifyWebhook(request: WebhookRequest, secret: string): Promise<GatewayEvent>;
export async function verifyWebhook(request: WebhookRequest, secret: string): Promise<AnyGatewayEvent> {
  const keyBytes = bytesOf(toSigningKey(String(secret).trim()).slice(SIGNING_PREFIX.length));
  const text = textOf(request);
  const [id, timestamp] = [headerOf(request, 'webhook-id'), headerOf(request, 'webhook-timestamp')];
  const signatures = headerOf(request, 'webhook-signature').match(SIGNATURE) ?? [];
  if (!(Math.abs(Date.now() / 1000 - Number(timestamp)) <= TOLERANCE_SECONDS))
    throw new WebhookError("its webhook-timestamp is more than five minutes from this machine's clock");

  const key = await crypto.subtle.importKey('raw', keyBytes, HMAC, false, ['verify']);
  const signed = new TextEncoder().encode(`${id}.${timestamp}.${text}`);
  const matches = await Promise.all(signatures.map((each) => crypto.subtle.verify(HMAC, key, bytesOf(each), signed)));
  if (!matches.includes(true))
    throw new WebhookError('no signature fits: check the secret, and that the body is exactly as it arrived');
  return readEvent(text);
}
