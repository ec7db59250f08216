import type { Clock } from '../../clock.ts';
import { Journal } from '../../journal.ts';
import { expiryIn, purchaseAfter, reachesProvider, storeEventSchema } from './events.ts';
import { kindOf } from './products.ts';
import { newPurchase, type Purchase, renewalTimeOf, type Sale } from './purchase.ts';

/** How a store is tied to the provider in front of it. */
export interface StoreOptions {
  readonly file: string;
  readonly clock: Clock;
  /** Updates the provider's profiles that hold the purchase, as a store's server notification would. */
  notifyProvider(purchase: Purchase): void;
  /** It plays Apple and Google, which can notify the gateway too. */
  readonly isMobile?: boolean;
  isOneTimeToken?(token: string): boolean;
}

/** Plays Apple and Google, or Paddle and Stripe. It knows the truth about each purchase, and its provider may lag. */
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

  #sell(sale: Sale): Purchase {
    const { isOneTimeToken, clock } = this.#options;
    return newPurchase({ isOneTime: isOneTimeToken?.(sale.token) ?? false, ...sale }, clock.now());
  }

  all(): Purchase[] {
    return this.#journal.values();
  }

  /** Takes the token, or the id of any of the purchase's transactions. */
  find(id: string): Purchase | undefined {
    return this.#journal.get(this.#tokensByTransaction.get(id) ?? id);
  }

  save(purchase: Purchase): Purchase {
    this.#journal.set(purchase.token, purchase);
    this.#index(purchase);
    return purchase;
  }

  /** What a provider is told when it validates a token. A token that nobody has mentioned counts as bought just now. */
  lookUp(sale: Sale & { readonly productId: string }): Purchase {
    const known = this.find(sale.token);
    if (!known) return this.#sell(sale);
    if (known.productId !== null) return known;
    const { productId, isOneTime = known.kind !== 'subscription' } = sale;
    const kind = kindOf(productId, isOneTime);
    // Of one-time purchases, only a refunded one has an end.
    return { ...known, productId, kind, expiresAt: kind === 'subscription' ? known.expiresAt : known.refundedAt };
  }

  /** Makes an event happen. Throws, and changes nothing, if it could not happen at a real store. */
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

    return this.#change({ ...purchaseAfter(event, known, now), notifies }, reachesProvider(event));
  }

  #change(changed: Purchase, isProviderTold: boolean): Purchase {
    const purchase = this.save({ ...changed, providerKnows: isProviderTold && changed.holders.length > 0 });
    if (purchase.providerKnows) this.#options.notifyProvider(purchase);
    return purchase;
  }

  /** Infinite when no subscription is set to renew. */
  nextRenewalAt(): number {
    return this.all().reduce((earliest, each) => Math.min(earliest, renewalTimeOf(each)), Number.POSITIVE_INFINITY);
  }

  /** Renews, at the moment `time`, the subscriptions that are due by then, and tells their provider. */
  renewDueBy(time: number): Purchase[] {
    return this.all()
      .filter((each) => renewalTimeOf(each) <= time)
      .map((purchase) => this.#change(purchaseAfter({ event: 'renew', token: purchase.token }, purchase, time), true));
  }

  clear(): void {
    this.#journal.clear();
    this.#tokensByTransaction.clear();
  }
}
