// The truth about one purchase, as its store knows it. Nothing here comes from the gateway.
export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const PERIOD = 30 * DAY;
export const TRIAL = 7 * DAY;
const GRACE = 3 * DAY;
const ACCOUNT_HOLD = 30 * DAY;

export class Subscription {
  /** `trial`, `paid`, `grace`, `hold` or `over`. */
  state;
  willRenew = true;
  cardWorks = true;
  isRefunded = false;
  transactions = [];
  /** When it last stopped giving access, and the expiry that it had until then. */
  ended;
  /** When the customer last did something in the store that no earlier reading could foretell. */
  revived;
  /** The expiry that the latest renewal replaced, if nothing has happened since. */
  renewedFrom;
  /** The users to whom the provider gives it, and when it was last validated for each user. */
  holders = new Set();
  validatedAt = new Map();
  /** The user to whom an answer from Botsi last showed it as giving access. */
  lastShownTo;
  /** When an answer to a submission last did so, for each user. */
  shownAt = new Map();

  /** `product` is `monthly`, `trial`, `forever` or `coins`. */
  constructor(number, buyer, store, product, now) {
    Object.assign(this, { number, buyer, store, product });
    this.isBotsi = store === 'app_store' || store === 'play_store';
    this.provider = this.isBotsi ? 'botsi' : 'adapty';
    this.token = store === 'app_store' ? `${number}000` : `sub_${number}`;
    this.isRecurring = product === 'monthly' || product === 'trial';
    this.#charge(now);
    if (product === 'trial') Object.assign(this, { state: 'trial', expiresAt: now + TRIAL });
  }

  get givesAccess() {
    return this.product !== 'coins' && ['trial', 'paid', 'grace'].includes(this.state);
  }

  #charge(at) {
    this.transactions.push(String(this.number * 1000 + this.transactions.length));
    Object.assign(this, { state: 'paid', isRefunded: false, expiresAt: this.isRecurring ? at + PERIOD : Infinity });
  }

  #end(state, at) {
    if (this.givesAccess) this.ended = { at, expiresAt: Math.max(at, this.expiresAt) };
    Object.assign(this, { state, willRenew: state === 'hold', renewedFrom: undefined });
  }

  /** Lets the store do what has fallen due, and names each thing that it did. */
  catchUp(now, note) {
    for (;;) {
      const { state, expiresAt } = this;
      const dueAt = expiresAt + { trial: 0, paid: 0, grace: GRACE, hold: GRACE + ACCOUNT_HOLD, over: Infinity }[state];
      if (dueAt > now) return;
      if (state === 'hold' || !this.willRenew) this.#end('over', dueAt);
      else if (state === 'grace') this.#end('hold', dueAt);
      else if (!this.cardWorks) Object.assign(this, { state: 'grace', renewedFrom: undefined });
      else {
        this.#charge(dueAt);
        this.renewedFrom = dueAt;
      }
      note({ paid: 'renewal', over: 'lapse' }[this.state] ?? this.state, this);
    }
  }

  cancel() {
    if (this.isRecurring && ['trial', 'paid'].includes(this.state)) this.willRenew = false;
    this.renewedFrom = undefined;
  }

  refund(now) {
    if (this.state !== 'paid') return;
    this.#end('over', now);
    Object.assign(this, { isRefunded: true, expiresAt: now });
  }

  /** Takes back a cancellation, pays what is owed, or starts again under the same token. */
  resubscribe(now) {
    const isPaidUp = ['trial', 'paid'].includes(this.state);
    this.cardWorks = true;
    if (!this.isRecurring || (isPaidUp && this.willRenew)) return false;
    this.revived = { at: now, from: this.state };
    this.willRenew = true;
    if (!isPaidUp) this.#charge(now);
    return true;
  }
}
