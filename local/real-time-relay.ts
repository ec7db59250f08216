// Lets the webhook work while a local run's clock is ahead of real time. The gateway signs each event with a timestamp
// from that clock, and a receiver refuses a timestamp that is five minutes off its own. So while the clock is ahead,
// run.ts sends the events through this small proxy, which signs them again with the real time.

import http from 'node:http';
import https from 'node:https';
import { SECOND } from '../shared/lib/time.ts';
import { signedHeaders } from '../shared/rules/webhook/signed-headers.ts';
import { type Listening, serve } from './http.ts';

/**
 * Makes new signature headers for an event, with the real time. It signs only with those of `keys` that the gateway's
 * function really signed with, so a wrong signature stays wrong, and the proxy cannot hide that fault.
 */
function signedNow(headers: http.IncomingHttpHeaders, body: Buffer, keys: Iterable<string>): Record<string, string> {
  const event = { id: String(headers['webhook-id']), text: body.toString() };
  const signedAt = Number(headers['webhook-timestamp']) * SECOND;
  const signatures = String(headers['webhook-signature']).split(' ');
  const used = [...keys].filter((key) =>
    signatures.includes(signedHeaders(event, [key], signedAt)['webhook-signature'] ?? ''),
  );
  return signedHeaders(event, used, Date.now());
}

/**
 * Turns a `Retry-After` date into a number of seconds. The receiver's date is by the real clock, so the function, whose
 * clock is ahead, would get the wait wrong.
 */
function inSeconds(retryAfter: string): string {
  const isDate = /[a-z]/i.test(retryAfter) && !Number.isNaN(Date.parse(retryAfter));
  return isDate ? String(Math.max(0, Math.ceil((Date.parse(retryAfter) - Date.now()) / SECOND))) : retryAfter;
}

/**
 * Starts the proxy on a loopback port. It posts each event on to `receiverUrl`, and passes back only the status and
 * `Retry-After`. `signingKeys` returns the gateway's current signing keys.
 */
export function startRealTimeRelay(receiverUrl: string, signingKeys: () => string[]): Promise<Listening> {
  const protocol = new URL(receiverUrl).protocol === 'https:' ? https : http;
  // Every key that has been seen is kept, because the function caches its keys, and can go on signing with one for some
  // minutes after its removal.
  const everyKey = new Set(signingKeys());

  return serve(({ headers: { host: _, ...sent } }, body, response) => {
    for (const key of signingKeys()) everyKey.add(key);
    const headers = { ...sent, ...signedNow(sent, body, everyKey) };
    const request = protocol.request(receiverUrl, { method: 'POST', headers, agent: false });
    response.once('close', () => request.destroy());
    request
      .on('response', ({ statusCode = 0, headers: { 'retry-after': retryAfter } }) =>
        response.writeHead(statusCode, retryAfter ? { 'retry-after': inSeconds(retryAfter) } : {}).end(),
      )
      .on('error', () => response.destroy())
      .end(body);
  });
}
