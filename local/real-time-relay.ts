import http from 'node:http';
import https from 'node:https';
import { SECOND } from '../shared/lib/time.ts';
import { signedHeaders } from '../shared/rules/webhook/signed-headers.ts';
import { type Listening, serve } from './http.ts';

/** Only a key with which the function really signed is used again, so a wrong signature stays wrong. */
function signedNow(headers: http.IncomingHttpHeaders, body: Buffer, keys: Iterable<string>): Record<string, string> {
  const event = { id: String(headers['webhook-id']), text: body.toString() };
  const signedAt = Number(headers['webhook-timestamp']) * SECOND;
  const signatures = String(headers['webhook-signature']).split(' ');
  const used = [...keys].filter((key) =>
    signatures.includes(signedHeaders(event, [key], signedAt)['webhook-signature'] ?? ''),
  );
  return signedHeaders(event, used, Date.now());
}

/** A date from the receiver is by the real clock too, so the function is given the wait in seconds. */
function inSeconds(retryAfter: string): string {
  const isDate = /[a-z]/i.test(retryAfter) && !Number.isNaN(Date.parse(retryAfter));
  return isDate ? String(Math.max(0, Math.ceil((Date.parse(retryAfter) - Date.now()) / SECOND))) : retryAfter;
}

/**
 * A webhook's receiver refuses a timestamp that is five minutes off its own clock. While the local run's clock is ahead,
 * events go through this relay, which signs them again with the real time.
 */
export function startRealTimeRelay(receiverUrl: string, signingKeys: () => string[]): Promise<Listening> {
  const protocol = new URL(receiverUrl).protocol === 'https:' ? https : http;
  // The function can go on using a key for some minutes after its removal.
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
