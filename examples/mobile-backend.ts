// A whole backend that sells a subscription and coins in the App Store and Google Play. docs/mobile.md explains it, and
// mobile-backend.test.ts runs it against a local gateway.
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { text } from 'node:stream/consumers';
// With only the client installed, import these from 'purchase-gateway-client'.
import {
  type Access,
  type AnyGatewayEvent,
  type AppleRequest,
  type BotsiProfileRequest,
  GatewayError,
  type GoogleRequest,
  type PurchaseEvent,
  PurchaseGatewayClient,
  type RefundEvent,
  verifyWebhook,
  WebhookError,
} from 'purchase-gateway/client';

type Answer = [status: number, body?: object];
type SentPurchase = ({ store: 'app_store' } & AppleRequest) | ({ store: 'play_store' } & GoogleRequest);

/** What each product gives. The gateway's setting `botsi.products` must agree with this. */
const PRODUCTS = new Map<unknown, { level?: string; coins?: number }>([
  ['premium_monthly', { level: 'premium' }],
  ['coins_100', { coins: 100 }],
]);

// These two stand for tables in your database.
const coinsByUser = new Map<string, number>();
const packsByToken = new Map<string, { user: string; worth: number; credited: number; sequence: number }>();

/**
 * Call it once, when the account is created. An outage does not fail the sign-up, since the gateway keeps the request.
 */
async function signUp(gateway: PurchaseGatewayClient, user: string, device: BotsiProfileRequest): Promise<Answer> {
  const { country, device: model, os, platform } = device;
  try {
    await gateway.createBotsiProfile({ customerUserId: user, country, device: model, os, platform });
  } catch (error) {
    // After any other error the gateway may not have the request, so the app must repeat it.
    const isKept = error instanceof GatewayError && error.code?.startsWith('provider_');
    if (!isKept) throw error;
  }
  return [204];
}

/** It is safe to repeat. If it throws, the gateway may not have the purchase, so the app must send it again. */
async function sendPurchase(gateway: PurchaseGatewayClient, user: string, sent: SentPurchase): Promise<Answer> {
  const product = PRODUCTS.get(sent.productId);
  if (!product) return [400];

  // The user comes from your sign-in. The app must not name another, by their id or by their Botsi `profileId`.
  const { store, profileId: _, ...fields } = { ...sent, customerUserId: user };
  const options = product.level ? { provisionalAccess: product.level } : {};
  const { purchase } =
    store === 'app_store'
      ? await gateway.validateApple(fields as AppleRequest, options)
      : await gateway.validateGoogle(fields as GoogleRequest, options);
  // A refusal does not throw, although the mistake may be in your request, so keep a note of its cause.
  if (purchase.outcome === 'refused') console.warn(`${purchase.id} was refused: ${purchase.last_error?.message}`);
  return [200, { outcome: purchase.outcome }];
}

function describe({ active, expires_at, will_renew, billing_issue }: Access): string {
  if (billing_issue) return 'Please update your payment method';
  if (!active) return 'Not subscribed';
  if (will_renew === null || expires_at === null) return 'Subscribed';
  return `${will_renew ? 'Renews' : 'Ends'} on ${expires_at.slice(0, 10)}`;
}

async function showAccount(gateway: PurchaseGatewayClient, user: string): Promise<Answer> {
  // If the gateway cannot tell, this throws, and the app asks the user to try again.
  const access = await gateway.checkAccess(user, 'premium');
  return [200, { premium: access.active, status: describe(access), coins: coinsByUser.get(user) ?? 0 }];
}

/** Brings a user's coins up to date with one event. In a database, do all of this in one transaction. */
function settleCoins(event: PurchaseEvent | RefundEvent): void {
  const { token_id, customer_user_id: user, product_id, quantity, environment, imported, refunded_at } = event.purchase;
  const coins = PRODUCTS.get(product_id)?.coins;
  if (!coins || !user || event.purchase.status !== 'validated') return;

  // Refund events have a `sequence` that rises. `purchase.validated` has none and comes before them, so it counts as 0.
  // An event whose sequence is not above the stored one is a repeat, or is out of date.
  const sequence = 'sequence' in event ? event.sequence : 0;
  const known = packsByToken.get(token_id);
  if (known && sequence <= known.sequence) return;

  // A test purchase is worth nothing, and an imported one was credited before the gateway existed.
  const worth = environment === 'Sandbox' ? 0 : coins * (quantity ?? 1);
  const pack = known ?? { user, worth, credited: imported ? worth : 0 };
  const credited = refunded_at ? 0 : pack.worth;
  coinsByUser.set(pack.user, (coinsByUser.get(pack.user) ?? 0) + credited - pack.credited);
  packsByToken.set(token_id, { ...pack, credited, sequence });
}

async function receiveEvent(request: IncomingMessage, body: string, signingSecret: string): Promise<Answer> {
  const event = await verifyWebhook<AnyGatewayEvent>({ headers: request.headers, body }, signingSecret);
  if ('purchase' in event) settleCoins(event);
  return [204];
}

function answerFor(error: unknown): Answer {
  if (error instanceof WebhookError) return [401];
  if (error instanceof SyntaxError) return [400];
  // The request is malformed or the purchase is another user's, and repeating it will not help.
  if (error instanceof GatewayError && (error.status === 400 || error.status === 409)) return [error.status];
  console.error(String(error));
  return [503, { message: 'We cannot do that just now. Please try again shortly.' }];
}

/**
 * `settings` is called for each request, so that a test can start this server before it knows the gateway's address.
 */
export function createBackend(settings: () => { url: string; key: string; signingSecret: string }): Server {
  async function route(request: IncomingMessage): Promise<Answer> {
    const { url, key, signingSecret } = settings();
    const gateway = new PurchaseGatewayClient({ url, key });
    const body = await text(request);
    if (request.url === '/events') return receiveEvent(request, body, signingSecret);

    // This header stands for your own sign-in. Never let a customer choose their user id.
    const user = request.headers['x-user'];
    if (typeof user !== 'string') return [401];
    if (request.url === '/sign-up') return signUp(gateway, user, JSON.parse(body));
    if (request.url === '/purchases') return sendPurchase(gateway, user, JSON.parse(body));
    return request.url === '/account' ? showAccount(gateway, user) : [404];
  }

  return createServer(async (request, response) => {
    const [status, body] = await route(request).catch(answerFor);
    response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(body));
  });
}

if (import.meta.main) {
  const { URL: url, KEY: key, SIGNING_SECRET: signingSecret, PORT: port = '3000' } = process.env;
  if (!url || !key || !signingSecret) throw new Error('Set URL, KEY and SIGNING_SECRET');
  createBackend(() => ({ url, key, signingSecret })).listen(Number(port), '127.0.0.1', () =>
    console.log(`Listening on http://127.0.0.1:${port}`),
  );
}
