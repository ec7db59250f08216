// The simulated Adapty's paywall routes, which server.ts calls: list, read and update. A paywall is Adapty's
// description of a screen that offers products. The gateway only relays these calls.
import { join } from 'node:path';
import * as z from 'zod';
import { Journal } from '../../journal.ts';
import { DEFAULT_PRODUCT } from '../store/products.ts';
import { check, fieldError } from './errors.ts';
import { adaptyDate } from './profiles.ts';

const CREATED_AT = adaptyDate(Date.UTC(2026, 0));

/** Real paywalls are made in Adapty's dashboard. The simulated Adapty has only this one. */
const MAIN = {
  paywall_id: '5f0c1d2e-0000-4000-8000-000000000001',
  title: 'Main',
  use_paywall_builder: false,
  use_paywall_builder_legacy: false,
  created_at: CREATED_AT,
  updated_at: CREATED_AT,
  state: 'live',
  is_deleted: false,
  web_purchase_url: null,
  products: [
    { product_id: '5f0c1d2e-0000-4000-8000-000000000002', title: DEFAULT_PRODUCT, product_set: 'monthly', offer: null },
  ],
  remote_configs: [] as { locale: string; data: string }[],
};

type Paywall = typeof MAIN;

const pageSchema = z.object({
  'page[number]': z.coerce.number().int().min(1).default(1),
  'page[size]': z.coerce.number().int().min(1).max(100).optional(),
});
const changesSchema = z.object({
  remote_configs: z.array(z.object({ locale: z.string(), data: z.string() })).optional(),
});

export class Paywalls {
  /** The paywall as it was last updated, kept in a file. Empty until the first update. */
  readonly #edited: Journal<Paywall>;

  constructor(dataDir: string) {
    this.#edited = new Journal(join(dataDir, 'adapty-paywalls.jsonl'));
  }

  get(id: string): Paywall {
    if (id !== MAIN.paywall_id) throw fieldError('paywall_does_not_exist', null, ['Paywall not found'], 404);
    return this.#edited.get(id) ?? MAIN;
  }

  list(query: URLSearchParams): object {
    const page = check(pageSchema, Object.fromEntries(query))['page[number]'];
    const { remote_configs: _, ...summary } = this.get(MAIN.paywall_id);
    return { data: page === 1 ? [summary] : [], meta: { pagination: { count: 1, page, pages: 1 } } };
  }

  /** Replaces all of the paywall's remote configs (its custom data for each locale) with those in the request. */
  update(id: string, body: unknown, now: number): Paywall {
    const paywall = this.get(id);
    const { remote_configs } = check(changesSchema, body);
    if (!remote_configs) throw fieldError('validation_error', 'remote_configs', ['Send something to change']);
    this.#edited.set(id, { ...paywall, remote_configs, updated_at: adaptyDate(now) });
    return this.get(id);
  }

  clear(): void {
    this.#edited.clear();
  }
}
