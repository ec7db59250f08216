import * as z from 'zod/mini';
import { adaptyUserHeaders, encodeHeader } from '../shared/contract/adapty-user.ts';
import { answers } from '../shared/contract/answers.ts';
import { IMPORT_HEADER, type OperationName, PROVISIONAL_HEADER, REASON_HEADER } from '../shared/contract/operations.ts';
import { latestSubmission } from '../shared/contract/purchase.ts';
import { BASE64_FLAG, toBase64Url } from '../shared/contract/v1-user-id.ts';
import { StillPendingError } from './errors.ts';
import type { AccessOptions, ClientOptions, CurrencyOptions, ValidateOptions, WaitOptions } from './options.ts';
import { errorIn, expect } from './read-answer.ts';
import { tolerant } from './tolerant.ts';
import { type Call, createTransport, sleep, type Transport } from './transport.ts';
import type * as types from './types.ts';

export { GatewayError, StillPendingError, WebhookError } from './errors.ts';
export type * from './types.ts';
export { verifyWebhook } from './verify-webhook.ts';

const userHeaders = (user: types.User) => adaptyUserHeaders(typeof user === 'string' ? { customerUserId: user } : user);
/** Base64URL carries any user id, also one with a slash. */
const v1Path = (user: types.User, ...rest: string[]): Call =>
  typeof user === 'string'
    ? { path: [toBase64Url(user), ...rest], query: { [BASE64_FLAG]: 1 } }
    : { path: [user.profileId, ...rest] };

function cacheHeaders({ noCache, maxAge }: AccessOptions = {}): Record<string, string> | undefined {
  if (noCache) return { 'Cache-Control': 'no-cache' };
  return maxAge === undefined ? undefined : { 'Cache-Control': `max-age=${maxAge}` };
}

function validationHeaders({ async, imported, provisionalAccess }: ValidateOptions = {}): Record<string, string> {
  const headers = { ...(async && { Prefer: 'respond-async' }), ...(imported && { [IMPORT_HEADER]: 'true' }) };
  if (provisionalAccess === undefined) return headers;
  // A line break would make `fetch` throw, and the purchase would never be sent. The gateway warns of the backslash.
  const levels = [provisionalAccess].flat().map((level) =>
    String(level)
      .trim()
      .replace(/\p{Cc}/gu, '\\'),
  );
  return { ...headers, [PROVISIONAL_HEADER]: encodeHeader(levels.join(', ')) };
}

async function sumOfPages(
  onProgress: ((total: number) => void) | undefined,
  doPage: (cursor: string | null) => Promise<{ count: number; next: string | null }>,
): Promise<number> {
  let total = 0;
  let cursor: string | null = null;
  do {
    const { count, next } = await doPage(cursor);
    total += count;
    onProgress?.(total);
    cursor = next;
  } while (cursor);
  return total;
}

/** Every route of the gateway. A method throws `GatewayError` for any answer that its type does not describe. */
export class PurchaseGatewayClient {
  readonly #options: ClientOptions;
  #send: Transport;

  constructor(options: ClientOptions) {
    this.#options = options;
    this.#send = createTransport(options);
  }

  /** A client whose grants, revokes, replays and other actions go in the user's history with this reason. */
  withReason(reason: string): PurchaseGatewayClient {
    const client = new PurchaseGatewayClient(this.#options);
    const send = client.#send;
    // Half of a surrogate pair, as is left of an emoji in text that was cut short, cannot be encoded.
    const encoded = encodeURIComponent(reason.replace(/\p{Cs}/gu, ''));
    client.#send = (name, call) => send(name, { ...call, headers: { ...call.headers, [REASON_HEADER]: encoded } });
    return client;
  }

  // A purchase's id derives from its content, so sending it twice is safe.
  async #validate(name: OperationName, body: object, options?: ValidateOptions): Promise<types.Validation> {
    const answer = await this.#send(name, { body, repeatable: true, headers: validationHeaders(options) });
    const parsed = tolerant(answers.validation).safeParse(answer.body);
    if (!parsed.success) throw errorIn(answer);
    const { purchase, ...providerBody } = parsed.data;
    return { status: answer.status, purchase, body: providerBody };
  }

  async #relay(name: OperationName, call: Call): Promise<types.ProviderData> {
    return expect(answers.providerData, await this.#send(name, call)).data;
  }

  /** For an answer that has no `data`, or more than that. */
  async #relayWhole(name: OperationName, call: Call): Promise<types.ProviderData> {
    return expect(z.looseObject({}), await this.#send(name, call));
  }

  async #purchase(name: OperationName, id: string): Promise<types.Purchase> {
    return expect(answers.purchase, await this.#send(name, { path: [id] })).data;
  }

  validatePaddle(
    purchase: types.PaddleRequest,
    options?: ValidateOptions,
  ): Promise<types.ValidationWith<types.AdaptyProfile>> {
    return this.#validate('validate-paddle', purchase, options);
  }

  validateStripe(purchase: types.StripeRequest, options?: ValidateOptions): Promise<types.Validation> {
    return this.#validate('validate-stripe', { data: { attributes: purchase } }, options);
  }

  validateApple(
    purchase: types.AppleRequest,
    options?: ValidateOptions,
  ): Promise<types.ValidationWith<types.BotsiProfile>> {
    return this.#validate('validate-apple', purchase, options);
  }

  validateGoogle(
    purchase: types.GoogleRequest,
    options?: ValidateOptions,
  ): Promise<types.ValidationWith<types.BotsiProfile>> {
    return this.#validate('validate-google', purchase, options);
  }

  getPurchase(id: string): Promise<types.Purchase> {
    return this.#purchase('get-purchase', id);
  }

  /**
   * Gives the purchase once neither it nor its revalidation is pending, or throws `StillPendingError`. A status that
   * this client does not know ends the wait. A refused purchase stays pending for minutes, so wait only while `outcome`
   * is `confirming`.
   */
  async waitForPurchase(
    id: string,
    { timeoutMs = 60_000, intervalMs = 1000 }: WaitOptions = {},
  ): Promise<types.Purchase> {
    const deadline = Date.now() + timeoutMs;
    for (;;) {
      const purchase = await this.getPurchase(id);
      if (latestSubmission(purchase).status !== 'pending') return purchase;
      if (Date.now() >= deadline) throw new StillPendingError(purchase);
      await sleep(Math.min(intervalMs, deadline - Date.now()));
    }
  }

  /** When access is unknown this throws, with the code `access_unknown`. It never says no for that reason. */
  async hasAccess(customerUserId: string, accessLevelId: string, options?: AccessOptions): Promise<boolean> {
    return (await this.checkAccess(customerUserId, accessLevelId, options)).active;
  }

  async checkAccess(customerUserId: string, accessLevelId: string, options?: AccessOptions): Promise<types.Access> {
    return expect(
      answers.access,
      await this.#send('check-access', { path: [customerUserId, accessLevelId], headers: cacheHeaders(options) }),
    ).data;
  }

  async listAccess(customerUserId: string, options?: AccessOptions): Promise<types.AccessList> {
    return expect(
      answers.accessList,
      await this.#send('check-access', { path: [customerUserId], headers: cacheHeaders(options) }),
    ).data;
  }

  /** Checks up to 100 users at once. A user whose access is unknown has the cause in `unknown`, and fails no other. */
  async checkAccessBatch(
    customerUserIds: readonly string[],
    accessLevelId: string,
    options?: AccessOptions,
  ): Promise<types.AccessCheckResult[]> {
    const body = { customer_user_ids: customerUserIds, access_level_id: accessLevelId };
    return expect(
      answers.accessChecks,
      await this.#send('check-access-batch', { body, headers: cacheHeaders(options), repeatable: true }),
    ).data;
  }

  getProfile(user: types.User): Promise<types.AdaptyProfile> {
    return this.#relay('get-profile', { headers: userHeaders(user) });
  }

  createProfile(user: types.User, profile: types.NewProfile): Promise<types.AdaptyProfile>;
  /** @deprecated Adapty requires `installation_meta`, with a UUID as its `device_id`. */
  createProfile(user: types.User, profile: types.ProfileRequest): Promise<types.AdaptyProfile>;
  createProfile(user: types.User, profile: types.ProfileRequest): Promise<types.AdaptyProfile> {
    return this.#relay('create-profile', { headers: userHeaders(user), body: profile });
  }

  updateProfile(user: types.User, changes: types.ProfileRequest): Promise<types.AdaptyProfile> {
    return this.#relay('update-profile', { headers: userHeaders(user), body: changes });
  }

  /** Also erases the user's Adapty purchases, levels and token ownerships from the gateway. */
  async deleteProfile(user: types.User): Promise<void> {
    expect(z.unknown(), await this.#send('delete-profile', { headers: userHeaders(user) }));
  }

  /** Without `expires_at` the grant is for life. */
  grantAccess(user: types.User, grant: types.GrantRequest): Promise<types.AdaptyProfile> {
    return this.#relay('grant-access', { headers: userHeaders(user), body: grant });
  }

  revokeAccess(user: types.User, revocation: types.RevokeRequest): Promise<types.AdaptyProfile> {
    return this.#relay('revoke-access', { headers: userHeaders(user), body: revocation });
  }

  setTransaction(user: types.User, transaction: types.TransactionRequest): Promise<types.AdaptyProfile> {
    return this.#relay('set-transaction', { headers: userHeaders(user), body: transaction });
  }

  getRefundSaverSettings(user: types.User): Promise<types.ProviderData> {
    return this.#relayWhole('get-refund-saver', { headers: userHeaders(user) });
  }

  setRefundSaverSettings(user: types.User, settings: types.RefundSaverSettings): Promise<types.ProviderData> {
    return this.#relayWhole('set-refund-saver', { headers: userHeaders(user), body: settings });
  }

  getIntegrationIdentifiers(user: types.User): Promise<types.ProviderData> {
    return this.#relayWhole('get-integration-identifiers', { headers: userHeaders(user) });
  }

  async setIntegrationIdentifiers(user: types.User, identifiers: types.IntegrationIdentifiers): Promise<void> {
    expect(
      z.unknown(),
      await this.#send('set-integration-identifiers', { headers: userHeaders(user), body: identifiers }),
    );
  }

  listAdaptyPaywalls(query: types.PaywallsQuery = {}): Promise<types.ProviderData> {
    return this.#relayWhole('list-adapty-paywalls', { query });
  }

  getAdaptyPaywall(paywallId: string): Promise<types.ProviderData> {
    return this.#relayWhole('get-adapty-paywall', { path: [paywallId] });
  }

  /** Needs an operator key. The `remote_configs` that you send replace all that the paywall had. */
  updateAdaptyPaywall(paywallId: string, changes: types.PaywallChanges): Promise<types.ProviderData> {
    return this.#relayWhole('update-adapty-paywall', { path: [paywallId], body: changes });
  }

  createCurrencyTransaction(
    user: types.User,
    transaction: types.CurrencyTransaction,
    { idempotencyKey }: CurrencyOptions = {},
  ): Promise<types.ProviderData> {
    const headers = { ...userHeaders(user), ...(idempotencyKey && { 'Idempotency-Key': idempotencyKey }) };
    return this.#relayWhole('create-currency-transaction', { headers, body: transaction });
  }

  listCurrencyTransactions(user: types.User, query: types.CurrencyTransactionsQuery = {}): Promise<types.ProviderData> {
    return this.#relayWhole('list-currency-transactions', { headers: userHeaders(user), query });
  }

  listCurrencyBalances(user: types.User): Promise<types.ProviderData> {
    return this.#relayWhole('list-currency-balances', { headers: userHeaders(user) });
  }

  createV1Profile(customerUserId: string, profile: types.V1ProfileChanges = {}): Promise<types.AdaptyV1Profile> {
    return this.#relay('create-v1-profile', { body: { ...profile, customer_user_id: customerUserId } });
  }

  getV1Profile(user: types.User, { extended = false } = {}): Promise<types.AdaptyV1Profile> {
    const { path, query } = v1Path(user);
    return this.#relay('get-v1-profile', { path, query: { ...query, extended: extended ? 1 : undefined } });
  }

  updateV1Profile(user: types.User, changes: types.V1ProfileChanges): Promise<types.AdaptyV1Profile> {
    return this.#relay('update-v1-profile', { ...v1Path(user), body: changes });
  }

  /** Erases the user from the gateway, as `deleteProfile` does. */
  async deleteV1Profile(user: types.User): Promise<void> {
    expect(z.unknown(), await this.#send('delete-v1-profile', v1Path(user)));
  }

  /** `duration_days` adds to the time that the user has left. */
  grantV1Access(user: types.User, accessLevelId: string, grant: types.V1Grant): Promise<types.AdaptyV1Profile> {
    return this.#relay('grant-v1-access', { ...v1Path(user, accessLevelId), body: grant });
  }

  revokeV1Access(
    user: types.User,
    accessLevelId: string,
    revocation: types.V1Revocation,
  ): Promise<types.AdaptyV1Profile> {
    return this.#relay('revoke-v1-access', { ...v1Path(user, accessLevelId), body: revocation });
  }

  addBotsiAttribute(request: types.BotsiAttribute): Promise<types.ProviderData> {
    return this.#relay('add-botsi-attribute', { body: request });
  }

  async addBotsiAttributes(request: types.BotsiAttributes): Promise<types.ProviderData[]> {
    const answer = await this.#send('add-botsi-attributes', { body: request });
    return expect(z.object({ data: z.array(z.looseObject({})) }), answer).data;
  }

  updateBotsiAttribute(request: types.BotsiAttributeChange): Promise<types.ProviderData> {
    return this.#relay('update-botsi-attribute', { body: request });
  }

  createBotsiProfile(profile: types.BotsiProfileRequest): Promise<types.BotsiProfile> {
    return this.#relay('create-botsi-profile', { body: profile });
  }

  getPaywall(request: types.PaywallRequest): Promise<types.ProviderData> {
    return this.#relay('get-paywall', { body: request, repeatable: true });
  }

  async sendEvents(events: types.EventsRequest): Promise<void> {
    expect(z.unknown(), await this.#send('send-events', { body: events }));
  }

  /** Passes on an event that Adapty sent to your own endpoint. Needs a client whose key is the webhook secret. */
  async forwardWebhook(event: unknown): Promise<void> {
    expect(z.unknown(), await this.#send('adapty-webhook', { body: event, repeatable: true }));
  }

  /** Passes on a notification that Apple sent to your own endpoint. */
  async forwardAppleNotification(notification: { signedPayload: string }): Promise<void> {
    expect(z.unknown(), await this.#send('app-store-webhook', { body: notification, repeatable: true }));
  }

  /** Passes on a push that Pub/Sub sent to your own endpoint. Needs a client whose key is the webhook secret. */
  async forwardGoogleNotification(push: unknown): Promise<void> {
    expect(z.unknown(), await this.#send('play-store-webhook', { body: push, repeatable: true }));
  }

  /** Whose key this is, and which levels the gateway knows of. */
  async getIdentity(): Promise<types.Identity> {
    return expect(answers.identity, await this.#send('get-identity', {})).data;
  }

  /**
   * One page, newest first. This and the methods below need an operator key. Those that only read take a viewer key
   * too.
   */
  async listPurchases(query: types.ListQuery = {}): Promise<types.PurchasePage> {
    return expect(answers.purchases, await this.#send('list-purchases', { query }));
  }

  /** Every matching purchase, fetched a page at a time. */
  async *purchases(query: types.ListQuery = {}): AsyncGenerator<types.Purchase, void> {
    let { cursor } = query;
    do {
      const page = await this.listPurchases({ limit: 100, ...query, cursor });
      yield* page.data;
      cursor = page.next_cursor ?? undefined;
    } while (cursor);
  }

  /**
   * With `include: 'renewal'`, the page also has cancellations and failed payments, as entries of `renewal_changed`.
   */
  getHistory(
    customerUserId: string,
    query: types.HistoryQuery & { include: 'renewal' },
  ): Promise<types.HistoryPage<types.AnyHistoryEntry>>;
  /** One page of the changes to a user's access, and of what was done to them, newest first. */
  getHistory(customerUserId: string, query?: types.HistoryQuery): Promise<types.HistoryPage>;
  async getHistory(
    customerUserId: string,
    query: types.AnyHistoryQuery = {},
  ): Promise<types.HistoryPage<types.AnyHistoryEntry>> {
    return expect(answers.history, await this.#send('get-history', { path: [customerUserId], query }));
  }

  /** Gives a level for up to 90 days, with no provider involved. It replaces earlier temporary access to that level. */
  async giveTemporaryAccess(
    customerUserId: string,
    accessLevelId: string,
    terms: { expires_at: string },
  ): Promise<types.TemporaryAccess> {
    const call = { path: [customerUserId, accessLevelId], body: terms, repeatable: true };
    return expect(answers.temporaryAccess, await this.#send('give-temporary-access', call)).data;
  }

  async endTemporaryAccess(customerUserId: string, accessLevelId: string): Promise<void> {
    expect(
      z.unknown(),
      await this.#send('end-temporary-access', { path: [customerUserId, accessLevelId], repeatable: true }),
    );
  }

  async listTemporaryAccess(customerUserId: string): Promise<types.TemporaryAccess[]> {
    return expect(answers.temporaryAccessList, await this.#send('list-temporary-access', { path: [customerUserId] }))
      .data;
  }

  /**
   * Erases all that the gateway holds about a user. Without `force`, it throws while a purchase is pending or
   * dead-lettered.
   */
  async eraseUser(customerUserId: string, { force }: { force?: boolean } = {}): Promise<void> {
    expect(
      z.unknown(),
      await this.#send('erase-user', { path: [customerUserId], query: { force: force ? 'true' : undefined } }),
    );
  }

  /** Asks the background functions to show that they run. `getStatus` then lists those that have, in `self_check`. */
  async startSelfCheck(): Promise<void> {
    expect(z.unknown(), await this.#send('start-self-check', { repeatable: true }));
  }

  /** Which stores are down, how many purchases are waiting, and when purchases and notifications last got through. */
  async getStatus(): Promise<types.GatewayStatus> {
    return expect(answers.status, await this.#send('get-status', {})).data;
  }

  replayPurchase(id: string): Promise<types.Purchase> {
    return this.#purchase('replay-purchase', id);
  }

  /**
   * Gives the purchase's token to its user and replays it. The former owner has it back if the provider rejects the
   * purchase.
   */
  transferPurchase(id: string): Promise<types.Purchase> {
    return this.#purchase('transfer-purchase', id);
  }

  /** The purchases that were sent with a store's token, for any store and user. */
  async searchPurchases(token: string): Promise<types.Purchase[]> {
    return expect(answers.found, await this.#send('search-purchases', { body: { token }, repeatable: true })).data;
  }

  /** The token that the purchase was sent with. The user's history shows who has seen it. */
  async revealToken(id: string): Promise<types.PurchaseToken> {
    return expect(answers.token, await this.#send('reveal-token', { path: [id] })).data;
  }

  dismissPurchase(id: string): Promise<types.Purchase> {
    return this.#purchase('dismiss-purchase', id);
  }

  /** Replays every matching purchase, and gives their number. `onProgress` hears the running total after each page. */
  replayPurchases(filter: types.ReplayFilter, onProgress?: (replayed: number) => void): Promise<number> {
    return sumOfPages(onProgress, async (cursor) => {
      const page = expect(answers.replays, await this.#send('replay-purchases', { body: { ...filter, cursor } }));
      return { count: page.data.replayed, next: page.next_cursor };
    });
  }

  /** Publishes `access.changed` again for every user who has access, or for one, and gives their number. */
  republishEvents(
    { customerUserId }: { customerUserId?: string | undefined } = {},
    onProgress?: (published: number) => void,
  ): Promise<number> {
    return sumOfPages(onProgress, async (cursor) => {
      const body = { customer_user_id: customerUserId, cursor };
      const page = expect(answers.republished, await this.#send('republish-events', { body, repeatable: true }));
      return { count: page.data.published, next: page.next_cursor };
    });
  }
}
