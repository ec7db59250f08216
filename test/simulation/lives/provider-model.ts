// Adapty and Botsi as their pages describe them, answering from the truth. Nothing here comes from the gateway.
import { replies } from '../actions.ts';
import { MINUTE } from './subscription.ts';

const ADAPTY_LAG = 10 * MINUTE;

const iso = (time) => (Number.isFinite(time) ? new Date(time).toISOString() : null);
const answer = (status, body) => ({ outcome: 'answer', status, body });
const adaptyError = (status, error_code) => answer(status, { errors: ['No'], error_code });

const junkAnswer = (token, refusal) => (token.includes('crash') ? replies.down : refusal);

export const botsiProfileOf = (user) => `profile-of-${user}`;

const shownExpiry = ({ isBotsi, renewedFrom, expiresAt }, now) =>
  !isBotsi && now < renewedFrom + ADAPTY_LAG ? renewedFrom : expiresAt;

function adaptyEntry(purchase, now) {
  const { state, store, product, token, expiresAt, willRenew, isRefunded } = purchase;
  return {
    access_level_id: 'premium',
    store,
    store_product_id: product,
    environment: 'Production',
    expires_at: iso(shownExpiry(purchase, now)),
    store_original_transaction_id: token,
    is_in_grace_period: state === 'grace',
    renewal_cancelled_at: willRenew ? null : iso(now),
    billing_issue_detected_at: state === 'grace' || state === 'hold' ? iso(expiresAt) : null,
    cancellation_reason: isRefunded ? 'refund' : null,
  };
}

const botsiEntry = (purchase) => ({
  isActive: purchase.givesAccess,
  isLifetime: !purchase.isRecurring,
  isRefund: purchase.isRefunded,
  willRenew: purchase.isRecurring && purchase.willRenew,
  isInGracePeriod: purchase.state === 'grace',
  expiresAt: iso(purchase.expiresAt),
  store: purchase.store,
  sourceProductId: purchase.product,
});

export class ProviderModel {
  /** By provider, while it is down. */
  downSince = {};
  /** Every purchase that it has validated. */
  validations = [];
  #adaptyUsers = new Set();
  /** The users who have yet to get a Botsi profile, and the user of every profile that has been created. */
  lackProfile = new Set();
  createdProfiles = [];

  /** `botsiForm` is `levels`, `paid`, or `always paid` for a Botsi whose `paid` stays true after a lapse. */
  constructor(purchases, { botsiForm, namesUserOfProfile, sharing }) {
    Object.assign(this, { purchases, botsiForm, namesUserOfProfile, sharing });
  }

  setOutages(isDown, now) {
    for (const provider of ['adapty', 'botsi'])
      this.downSince[provider] = isDown[provider] ? (this.downSince[provider] ?? now) : undefined;
  }

  /** A provider shows one entry for a level. */
  #bestOf(user, isBotsi, now) {
    return this.purchases
      .filter((each) => each.holders.has(user) && each.isBotsi === isBotsi && each.product !== 'coins')
      .sort((a, b) => b.givesAccess - a.givesAccess || shownExpiry(b, now) - shownExpiry(a, now) || 0)
      .slice(0, 1);
  }

  #validate(user, token, now) {
    const purchase = this.purchases.find((each) => each.token === token);
    if (!purchase) return undefined;
    if (!purchase.isBotsi || this.sharing === 'transfer') purchase.holders.clear();
    purchase.holders.add(user);
    purchase.validatedAt.set(user, now);
    return purchase;
  }

  #adaptyProfile(user, now) {
    const access_levels = this.#bestOf(user, false, now).map((each) => adaptyEntry(each, now));
    return answer(200, { data: { profile_id: `id-${user}`, customer_user_id: user, timestamp: now, access_levels } });
  }

  #adaptyValidation(body, now) {
    const { customer_user_id: user, paddle_token, stripe_token: token = paddle_token } = body.data?.attributes ?? body;
    if (!this.#validate(user, token, now)) return junkAnswer(token, adaptyError(400, 'purchase_not_found'));
    this.validations.push({ name: user, token, at: now });
    this.#adaptyUsers.add(user);
    return paddle_token ? this.#adaptyProfile(user, now) : answer(200, { data: null });
  }

  adapty(operation, { headers, body }, now) {
    if (body) return this.#adaptyValidation(JSON.parse(body), now);
    const user = headers['adapty-customer-user-id'];
    if (!this.#adaptyUsers.has(user)) return adaptyError(404, 'profile_does_not_exist');
    if (operation === 'get-profile') return this.#adaptyProfile(user, now);
    this.#adaptyUsers.delete(user);
    for (const each of this.purchases) if (!each.isBotsi && each.holders.delete(user)) each.deletedAt = now;
    return answer(204, null);
  }

  botsi(operation, request, now) {
    const body = JSON.parse(request.body);
    const user = body.customerUserId ?? body.profileId.replace(botsiProfileOf(''), '');
    if (operation === 'create-botsi-profile') {
      this.lackProfile.delete(user);
      this.createdProfiles.push(user);
      return answer(200, { ok: true, data: { profileId: botsiProfileOf(user), customerUserId: user } });
    }
    if (this.lackProfile.has(user)) return answer(404, { ok: false, error: 'Profile not found' });

    const token = body.originalTransactionId ?? body.token;
    const purchase = this.#validate(user, token, now);
    if (!purchase) return junkAnswer(token, answer(400, { ok: false, error: 'No such purchase' }));
    // Only a sale has a price.
    const call = { name: body.customerUserId ?? body.profileId, token: body.transactionId ?? body.token, at: now };
    this.validations.push({ ...call, isRecheck: !body.price, product: purchase.product });

    const isNamed = body.customerUserId || this.namesUserOfProfile;
    const ids = { profileId: botsiProfileOf(user), customerUserId: isNamed ? user : null };
    const accessLevels = Object.fromEntries(this.#bestOf(user, true, now).map((each) => ['premium', botsiEntry(each)]));
    const paid = this.botsiForm === 'paid' ? ['paid', 'grace'].includes(purchase.state) : purchase.state !== 'trial';
    const isShown = this.botsiForm === 'levels' ? purchase.givesAccess : paid;
    if (isShown) purchase.lastShownTo = user;
    if (isShown && body.price) purchase.shownAt.set(user, now);
    return answer(200, { ok: true, data: { ...ids, ...(this.botsiForm === 'levels' ? { accessLevels } : { paid }) } });
  }
}
