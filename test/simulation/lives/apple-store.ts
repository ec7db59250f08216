// One subscription as the App Store knows it, and what the store signs about it. Nothing here comes from the gateway.
import { APP } from '../../support/apple.ts';
import { DAY, HOUR } from './subscription.ts';

export const PLANS = {
  weekly: { level: 'premium', days: 7 },
  monthly: { level: 'premium', days: 30 },
  pro: { level: 'pro', days: 30 },
};
/** Apple takes a renewal's payment before the period ends, and dates the transaction ahead. */
const RENEWS_EARLY = 8 * HOUR;
const GRACE = 6 * DAY;

export class AppleSubscription {
  transactions = [];
  willRenew = true;
  cardWorks = true;
  /** 1 active, 2 expired, 3 in billing retry, 4 in grace, 5 revoked. */
  status = 1;
  graceEndsAt;
  #onChange;

  /** `onChange` gets the name of each change, and the transaction that its notification carries. */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  get latest() {
    return this.transactions.at(-1);
  }

  #change(name, fields, transaction = this.latest) {
    Object.assign(this, fields);
    this.#onChange(name, transaction);
  }

  #nextId() {
    return String(1000 + this.transactions.length);
  }

  charge(name, productId, purchaseDate, days = PLANS[productId].days) {
    const transactionId = this.#nextId();
    this.transactions.push({ transactionId, productId, purchaseDate, expiresDate: purchaseDate + days * DAY });
    this.#change(name, { status: 1, willRenew: true, graceEndsAt: undefined });
  }

  get nextChangeAt() {
    const { status, willRenew, cardWorks, latest } = this;
    if (status === 1) return latest.expiresDate - (willRenew && cardWorks ? RENEWS_EARLY : 0);
    return status === 4 ? this.graceEndsAt : Infinity;
  }

  /** To be called at `nextChangeAt`. */
  moveOn() {
    const { productId, expiresDate } = this.latest;
    if (this.status === 4) this.#change('billing retry', { status: 3 });
    else if (!this.willRenew) this.#change('lapse', { status: 2 });
    else if (this.cardWorks) this.charge('renewal', productId, expiresDate);
    else this.#change('grace', { status: 4, graceEndsAt: expiresDate + GRACE });
  }

  cancel() {
    if (this.status === 1 && this.willRenew) this.#change('cancel', { willRenew: false });
  }

  /** The transactions that pay for the same period as this one. There are several once seats have been added. */
  periodOf({ productId, expiresDate }) {
    return this.transactions.filter((each) => each.productId === productId && each.expiresDate === expiresDate);
  }

  addSeats(now) {
    const { productId, purchaseDate, expiresDate } = this.latest;
    if (this.status !== 1 || purchaseDate >= now || expiresDate <= now) return;
    this.transactions.push({ transactionId: this.#nextId(), productId, purchaseDate: now, expiresDate });
    this.#change('seats', {});
  }

  /** It replaces the running period at once, and also a renewal that has been charged and has not begun. */
  #upgrade(now) {
    const isAfterRenewal = this.latest.purchaseDate > now;
    for (const each of this.transactions) if (each.expiresDate > now && !each.revocationDate) each.isUpgraded = true;
    this.charge(isAfterRenewal ? 'upgrade after an early renewal' : 'upgrade', 'pro', now);
  }

  pay(productId, now) {
    this.cardWorks = true;
    if (this.status !== 1) this.charge([3, 4].includes(this.status) ? 'recovery' : 'resubscribe', productId, now);
    else if (this.latest.purchaseDate !== now && this.latest.productId !== 'pro') this.#upgrade(now);
  }

  /** Refunds a transaction, or reverses its refund. */
  refund(transaction, now) {
    if (transaction.purchaseDate > now) return;
    const period = this.periodOf(transaction);
    const othersStand = period.some((each) => each !== transaction && !each.revocationDate);
    const decidesAccess = period.includes(this.latest) && !othersStand;

    if (transaction.revocationDate) {
      transaction.revocationDate = undefined;
      this.#change('reversal', decidesAccess ? { status: now < transaction.expiresDate ? 1 : 2 } : {}, transaction);
      return;
    }
    transaction.revocationDate = now;
    if (decidesAccess) this.#change('refund', { status: 5, willRenew: false, graceEndsAt: undefined }, transaction);
    else this.#change(othersStand ? 'refund of some seats' : 'refund of an earlier period', {}, transaction);
  }

  /** The latest transaction that has begun, leaving out a renewal that an upgrade has replaced. */
  currentAt(now) {
    return this.transactions.findLast((each) => each.purchaseDate <= now && !each.isUpgraded);
  }

  /** The level that the customer has, until when, and why. */
  accessAt(now) {
    const current = this.currentAt(now) ?? this.transactions[0];
    const { productId, expiresDate } = current;
    const isRevoked = this.periodOf(current).every(({ revocationDate }) => revocationDate);
    const until = this.status === 4 ? this.graceEndsAt : expiresDate;
    const reason = this.status === 4 ? 'grace_period' : 'unexpired';
    return isRevoked || until <= now ? undefined : { level: PLANS[productId].level, until, reason };
  }

  copyOf(transaction, signedDate) {
    return {
      ...transaction,
      originalTransactionId: '1000',
      bundleId: APP.bundleId,
      environment: 'Production',
      price: 9990,
      signedDate,
    };
  }

  get subscriptionState() {
    const renewal = {
      autoRenewStatus: Number(this.willRenew),
      isInBillingRetryPeriod: [3, 4].includes(this.status),
      gracePeriodExpiresDate: this.graceEndsAt,
    };
    return { status: this.status, renewal };
  }
}
