// Posts to a URL from the settings: a webhook to `events.url`, or one of Apple's notifications to
// `appStore.forwardUrl`. functions/deliver-events.ts uses it, and retries the posts that fail.

import http from 'node:http';
import https from 'node:https';
import { SECOND } from '../lib/time.ts';
import type { PostResult, WebhookEndpoint } from '../ports/webhook.ts';

const TIMEOUT_SECONDS = 15;

function resultOf({ statusCode = 0, headers }: http.IncomingMessage): PostResult {
  if (statusCode >= 200 && statusCode < 300) return { outcome: 'delivered' };
  const redirectHint = statusCode >= 300 && statusCode < 400 ? ', and redirects are not followed' : '';
  return {
    outcome: 'failed',
    error: `the endpoint answered ${statusCode}${redirectHint}`,
    retryAfter: headers['retry-after'],
  };
}

/**
 * Makes the endpoint for one URL. A post counts as delivered if it gets a 2xx. Only the status matters, so the answer's
 * body is never read, and each post has a connection of its own that is closed afterwards.
 */
export function createWebhookEndpoint(url: string): WebhookEndpoint {
  const protocol = new URL(url).protocol === 'https:' ? https : http;
  // All posts share one agent, because it remembers TLS sessions and so shortens the next handshake.
  const agent = new protocol.Agent({ keepAlive: false });

  return {
    post: (body, signed) =>
      new Promise((resolve) => {
        const headers = { 'content-type': 'application/json', 'user-agent': 'purchase-gateway', ...signed };
        const request = protocol.request(url, { method: 'POST', headers, agent });
        const timer = setTimeout(() => fail(`no answer within ${TIMEOUT_SECONDS} s`), TIMEOUT_SECONDS * SECOND);

        function finish(result: PostResult): void {
          clearTimeout(timer);
          resolve(result);
          request.destroy();
        }
        const fail = (error: string): void => finish({ outcome: 'failed', error });

        request
          .on('response', (response) => finish(resultOf(response)))
          .on('error', ({ code, name }: NodeJS.ErrnoException) => fail(`the connection failed (${code ?? name})`))
          .end(body);
      }),
  };
}
