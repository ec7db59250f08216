// A whole backend that sells one level through Paddle. docs/integrate.md explains it, and says how to run it.
import { createHmac, timingSafeEqual } from 'node:crypto';
import { createServer, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
// With only the client installed, import these from 'purchase-gateway-client'.
import {
  type AccessEvent,
  GatewayError,
  PurchaseGatewayClient,
  verifyWebhook,
  WebhookError,
} from 'purchase-gateway/client';

type Answer = [status: number, body?: object];

function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`Set ${name}`);
  return value;
}

const gateway = new PurchaseGatewayClient({ url: setting('URL'), key: setting('KEY') });
const [signingSecret, paddleSecret] = [setting('SIGNING_SECRET'), setting('PADDLE_SECRET')];

/** Stands for a table in your database. */
const accessByUser = new Map<string, AccessEvent>();

/** It is safe to repeat. If it throws, the gateway may not have the purchase, so it must be called again. */
async function sendPurchase(user: string, token: string): Promise<'confirmed' | 'confirming' | 'refused'> {
  try {
    const request = { customer_user_id: user, paddle_token: token };
    const { purchase } = await gateway.validatePaddle(request, { provisionalAccess: 'premium' });
    return purchase.outcome;
  } catch (error) {
    // The token is malformed or another user's, and repeating will not help.
    if (error instanceof GatewayError && (error.status === 400 || error.status === 409)) return 'refused';
    throw error;
  }
}

const MESSAGES = {
  confirmed: 'Thank you. Premium is yours.',
  confirming: 'Thank you. We are confirming your payment, and you need not pay again.',
  refused: 'We could not confirm this payment. If you were charged, do not pay again, but contact support.',
};

async function checkOut(user: string, body: string): Promise<Answer> {
  const outcome = await sendPurchase(user, JSON.parse(body).token);
  return [200, { outcome, message: MESSAGES[outcome] }];
}

/** A repeat does no harm, so its age is not checked. https://developer.paddle.com/webhooks/signature-verification */
function isFromPaddle(header: string, body: string): boolean {
  const expected = createHmac('sha256', paddleSecret)
    .update(`${/ts=(\d+)/.exec(header)?.[1]}:${body}`)
    .digest();
  const signatures = header.match(/(?<=h1=)[\da-f]{64}/g) ?? [];
  return signatures.some((each) => timingSafeEqual(Buffer.from(each, 'hex'), expected));
}

/** Reaches a buyer who has closed the tab. Paddle sends it again until it gets a 200. */
async function hearFromPaddle({ headers }: IncomingMessage, body: string): Promise<Answer> {
  if (!isFromPaddle(String(headers['paddle-signature']), body)) return [401];
  const { event_id, event_type, data } = JSON.parse(body);
  const user = data.custom_data?.customer_user_id;
  if (event_type !== 'transaction.completed') return [200];
  if (!user || (await sendPurchase(user, data.id)) === 'refused')
    console.error(`Paid, but gave no access: Paddle's event ${event_id}`);
  return [200];
}

async function showPremiumPage(user: string): Promise<Answer> {
  // If the gateway cannot tell, this throws, and the user is asked to try again. They never see the paywall for that.
  const hasAccess = await gateway.hasAccess(user, 'premium');
  return hasAccess ? [200, { page: 'premium' }] : [402, { page: 'paywall' }];
}

async function hearFromGateway({ headers }: IncomingMessage, body: string): Promise<Answer> {
  const event = await verifyWebhook({ headers, body }, signingSecret);
  // Events can arrive twice and in any order, so only a higher sequence counts.
  if (event.type === 'access.changed' && event.sequence > (accessByUser.get(event.customer_user_id)?.sequence ?? 0))
    accessByUser.set(event.customer_user_id, event);
  return [204];
}

function showAccount(user: string): Answer {
  const active = accessByUser.get(user)?.levels.filter((level) => level.active) ?? [];
  return [200, { levels: active.map((level) => level.access_level_id) }];
}

async function route(request: IncomingMessage): Promise<Answer> {
  const body = await text(request);
  if (request.url === '/paddle') return hearFromPaddle(request, body);
  if (request.url === '/events') return hearFromGateway(request, body);

  // This header stands for your own sign-in. Never let a customer choose their user id.
  const user = request.headers['x-user'];
  if (typeof user !== 'string') return [401];
  if (request.url === '/checkout') return checkOut(user, body);
  if (request.url === '/premium') return showPremiumPage(user);
  return request.url === '/account' ? showAccount(user) : [404];
}

function answerFor(error: unknown): Answer {
  if (error instanceof WebhookError) return [401];
  if (error instanceof SyntaxError) return [400];
  console.error(String(error));
  return [503, { message: 'We cannot do that just now. Please try again shortly.' }];
}

const port = Number(process.env.PORT ?? 3000);
createServer(async (request, response) => {
  const [status, body] = await route(request).catch(answerFor);
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(body));
}).listen(port, '127.0.0.1', () => console.log(`Listening on http://127.0.0.1:${port}`));
