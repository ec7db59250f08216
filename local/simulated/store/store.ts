import type { Clock } from '../../clock.ts';
import { Journal } from '../../journal.ts';
import { expiryIn, purchaseAfter, reachesProvider, type StoreEvent, storeEventSchema } from './events.ts';
import { type Catalog, kindOf, type Product } from './products.ts';
import { MONTH_MS, newPurchase, type Purchase, periodMsOf, renewalTimeOf, type Sale } from './purchase.ts';

/** What a simulated provider gives to the store behind it. */
export interface StoreOptions {
  /** The file in which the purchases are kept, so that they survive a restart. */
  readonly file: string;
  readonly clock: Clock;
  /** Updates the provider's profiles that have the purchase, as a real store's notification to the provider would. */
  notifyProvider(purchase: Purchase): void;
  /** True if the store plays Apple and Google, the only stores that can also notify the gateway directly. */
  readonly isMobile?: boolean;
  /** The products whose terms do not come from the words in their ids. */
  readonly catalog?: Catalog | undefined;
  /** Whether the form of a token shows that it is for a single payment, and so for no subscription. */
  isOneTimeToken?(token: string): boolean;
}

/**
 * The simulated stores behind one simulated provider: Apple and Google for Botsi, or Paddle and Stripe for Adapty. The
 * store has the true state of each purchase. The provider has copies, which a test can make lag behind.
 */
export class Store {
  readonly #options: StoreOptions;
  readonly #journal: Journal<Purchase>;
  readonly #tokensByTransaction = new Map<string, string>();

  constructor(options: StoreOptions) {
    this.#options = options;
    this.#journal = new Journal(options.file);
    for (const purchase of this.all()) this.#index(purchase);
  }

  #index({ token, transactionIds }: Purchase): void {
    for (const id of transactionIds) this.#tokensByTransaction.set(id, token);
  }

  #productOf(productId: string | null | undefined): Product | undefined {
    return productId ? this.#options.catalog?.get(productId) : undefined;
  }

  #sell(sale: Sale, time: number = this.#options.clock.now()): Purchase {
    const isOneTime = this.#options.isOneTimeToken?.(sale.token) ?? false;
    return newPurchase({ isOneTime, ...sale }, time, this.#productOf(sale.productId));
  }

  /**
   * Gives a subscription that has just been paid for again the level of its product in the catalog, and one period of
   * that product unless `expiresAt` is given. Otherwise every renewal would last 30 days.
   */
  onProductTerms(paid: Purchase, expiresAt?: number): Purchase {
    const product = this.#productOf(paid.productId);
    return { ...paid, level: product?.level, expiresAt: expiresAt ?? paid.purchasedAt + periodMsOf(product) };
  }

  /** Gives an existing purchase as it is after the event, on the terms of its product. */
  #after(event: StoreEvent, purchase: Purchase, now: number): Purchase {
    const changed = purchaseAfter(event, purchase, now);
    if (event.event === 'upgrade') {
      const kind = this.#productOf(event.product_id)?.kind ?? kindOf(event.product_id, false);
      if (kind !== 'subscription')
        throw new Error(`An upgrade needs a subscription, and ${event.product_id} is not one`);
    }
    const isPayment = changed.transactionIds.length > purchase.transactionIds.length;
    return isPayment ? this.onProductTerms(changed, expiryIn(event, now)) : changed;
  }

  all(): Purchase[] {
    return this.#journal.values();
  }

  /** Finds a purchase by its token, or by the id of any of its transactions. */
  find(id: string): Purchase | undefined {
    return this.#journal.get(this.#tokensByTransaction.get(id) ?? id);
  }

  save(purchase: Purchase): Purchase {
    this.#journal.set(purchase.token, purchase);
    this.#index(purchase);
    return purchase;
  }

  /**
   * Gives the purchase that a provider finds when it validates a token. An unknown token counts as bought just now, so
   * a test need not buy before it validates. A purchase that has no product yet takes the one in `sale`. Nothing is
   * saved here: the caller does that.
   */
  lookUp(sale: Sale & { readonly productId: string }): Purchase {
    const known = this.find(sale.token);
    if (!known) return this.#sell(sale);
    if (known.productId !== null) return known;
    const { productId, isOneTime = known.kind !== 'subscription' } = sale;
    const { token, isTrial, purchasedAt } = known;
    const { kind, level, expiresAt } = this.#sell({ token, productId, isOneTime, isTrial }, purchasedAt);
    const named = { ...known, productId, kind, level };
    // The product may turn out to be a one-time purchase, which has no expiry unless it was refunded.
    if (kind !== 'subscription') return { ...named, expiresAt: known.refundedAt };
    // The product's own period replaces the default one. Any other expiry was set by a store event, and stays.
    return known.expiresAt === purchasedAt + MONTH_MS ? { ...named, expiresAt } : named;
  }

  /**
   * Makes a store event happen, such as a sale, a renewal or a refund (see events.ts), and returns the purchase.
   * Throws, and changes nothing, if the event could not happen at a real store.
   */
  play(input: unknown): Purchase {
    const event = storeEventSchema.parse(input);
    const now = this.#options.clock.now();
    const known = this.find(event.token);
    const notifies = event.notify_gateway ?? known?.notifies;
    if (notifies && !this.#options.isMobile) throw new Error('notify_gateway is for the stores behind Botsi');
    if (!known) {
      if (event.event !== 'buy' && event.event !== 'start_trial')
        throw new Error('The store does not know this token. Validate it, or send the event buy, first');
      const [isTrial, expiresAt] = [event.event === 'start_trial', expiryIn(event, now)];
      const sold = this.#sell({ token: event.token, productId: event.product_id, isTrial, expiresAt });
      if (sold.kind !== 'subscription' && (isTrial || expiresAt !== undefined))
        throw new Error(`A ${sold.kind} purchase has no trial and no expiry`);
      return this.save({ ...sold, notifies });
    }
    if ('transaction_id' in event && event.transaction_id && this.find(event.transaction_id))
      throw new Error('The store has already used this transaction_id');

    return this.#change({ ...this.#after(event, known, now), notifies }, reachesProvider(event));
  }

  /** Saves a changed purchase. The provider can be notified only if one of its profiles has the purchase. */
  #change(changed: Purchase, shouldNotifyProvider: boolean): Purchase {
    const purchase = this.save({ ...changed, providerKnows: shouldNotifyProvider && changed.holders.length > 0 });
    if (purchase.providerKnows) this.#options.notifyProvider(purchase);
    return purchase;
  }

  /** When the next subscription is due to renew, or infinity if none is set to renew. */
  nextRenewalAt(): number {
    return this.all().reduce((earliest, each) => Math.min(earliest, renewalTimeOf(each)), Number.POSITIVE_INFINITY);
  }

  /** Renews the subscriptions that are due by `time`, with new periods that start then, and notifies the provider. */
  renewDueBy(time: number): Purchase[] {
    return this.all()
      .filter((each) => renewalTimeOf(each) <= time)
      .map((purchase) => this.#change(this.#after({ event: 'renew', token: purchase.token }, purchase, time), true));
  }

  clear(): void {
    this.#journal.clear();
    this.#tokensByTransaction.clear();
  }
}
