// Reads the answers to `init`'s questions. One reader serves both the flag and the question in a terminal, so the two
// accept the same text. Each throws a `UsageError` that says what is expected.

import * as z from 'zod/mini';
import { layerSchema } from '../../infra/settings-file/schema.ts';
import { appStoreSchema, type BotsiProduct, botsiProduct } from '../../shared/contract/settings.ts';
import { type ProviderName, providerOf, STORES, type Store } from '../../shared/contract/stores.ts';
import { UsageError } from '../exit.ts';

export type Products = Record<string, BotsiProduct>;

export interface Answers {
  readonly stores: readonly Store[];
  readonly levels: readonly string[];
  readonly products?: Products | undefined;
  readonly bundleId?: string | undefined;
  readonly appAppleId?: number | undefined;
  readonly sharing?: 'share' | 'transfer' | undefined;
  readonly webhookUrl?: string | undefined;
  readonly alarmEmail?: string | undefined;
}

export const PRODUCT_EXAMPLES = 'monthly=premium:31, yearly=premium:366:7, forever=premium:lifetime, coins=consumable';

/** The stores by the names that people type, without case, spaces, - or _. */
const STORE_NAMES = new Map<string, Store>([
  ['paddle', 'paddle'],
  ['stripe', 'stripe'],
  ...['appstore', 'apple', 'ios'].map((name) => [name, 'app_store'] as const),
  ...['playstore', 'googleplay', 'google', 'play', 'android'].map((name) => [name, 'play_store'] as const),
]);

const itemsIn = (text: string): string[] => [
  ...new Set(
    text
      .split(/[,;\n]/)
      .map((each) => each.trim())
      .filter(Boolean),
  ),
];

function checked<Schema extends z.ZodMiniType>(schema: Schema, value: unknown, what: string): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw new UsageError(`${what} ${result.error.issues[0]?.message}.`, { cause: result.error });
}

export function readStores(text: string): Store[] {
  const stores = itemsIn(text).map((name) => {
    const store = STORE_NAMES.get(name.toLowerCase().replace(/[\s_-]/g, ''));
    if (!store) throw new UsageError(`"${name}" is no store. Choose from ${STORES.join(', ')}.`);
    return store;
  });
  if (stores.length === 0) throw new UsageError(`Name at least one of ${STORES.join(', ')}.`);
  return [...new Set(stores)];
}

export function readLevels(text: string): string[] {
  const levels = itemsIn(text);
  if (levels.length === 0) throw new UsageError('Name at least one access level, such as premium.');
  return levels;
}

/**
 * Reads what follows a product's `=`: `consumable`, `<level>:lifetime`, or `<level>:<days>` with optional `:<trial
 * days>`.
 */
function readTerms(text: string): unknown {
  const [accessLevel, length, trial, ...rest] = text.split(':').map((part) => part.trim());
  if (rest.length > 0) return undefined;
  if (length === undefined) return accessLevel?.toLowerCase() === 'consumable' ? { accessLevel: null } : undefined;
  const term = length.toLowerCase() === 'lifetime' ? { lifetime: true } : { days: Number(length) };
  return { accessLevel, ...term, ...(trial !== undefined && { trialDays: Number(trial) }) };
}

export function readProducts(text: string): Products {
  const products = new Map<string, BotsiProduct>();
  for (const item of itemsIn(text)) {
    const [, id, terms = ''] = /^([^=\s]+)\s*=(.*)$/.exec(item) ?? [];
    const product = botsiProduct.safeParse(readTerms(terms)).data;
    if (!id || !product) throw new UsageError(`"${item}" is no product. Write each like these: ${PRODUCT_EXAMPLES}.`);
    if (products.has(id)) throw new UsageError(`The product ${id} is given twice.`);
    products.set(id, product);
  }
  return Object.fromEntries(products);
}

const levelsOf = (products: Products): string[] => [
  ...new Set(Object.values(products).flatMap(({ accessLevel }) => accessLevel ?? [])),
];

export function requireKnownLevels(products: Products, levels: readonly string[]): Products {
  const unknown = levelsOf(products).find((level) => !levels.includes(level));
  if (unknown)
    throw new UsageError(`A product gives "${unknown}", which is not among your levels: ${levels.join(', ')}.`);
  return products;
}

export const readBundleId = (text: string): string => checked(appStoreSchema.shape.bundleId, text, 'The bundle id');

/** The App Store's links write the number as `id1234567890`. */
export const readAppAppleId = (text: string): number =>
  checked(appStoreSchema.shape.appAppleId, text.trim().replace(/^id/i, ''), 'The value');

export const readSharing = (text: string): 'share' | 'transfer' =>
  checked(z.enum(['share', 'transfer'], 'must be share or transfer'), text.trim().toLowerCase(), 'Sharing');

export const readWebhookUrl = (text: string): string | undefined =>
  checked(layerSchema.shape.events, { url: text }, "The webhook's URL").url;

/** Plain http is accepted only for an address on this machine, which a deployed gateway could not reach. */
export const isLocalUrl = (webhookUrl: string): boolean => new URL(webhookUrl).protocol === 'http:';

export const readAlarmEmail = (text: string): string | undefined =>
  checked(layerSchema.shape.alarmEmail, text.trim(), 'The address for alarms');

/** The levels to assume if none are named: those that the products give, or else `premium`. */
export function defaultLevels(products: Products = {}): string[] {
  const given = levelsOf(products);
  return given.length > 0 ? given : ['premium'];
}

export const usesProvider = (stores: readonly Store[], provider: ProviderName): boolean =>
  stores.some((store) => providerOf(store) === provider);

/** Throws if the answers do not fit together, so that no flag is dropped without a word. */
export function checkAnswers({ stores, levels, products, sharing, bundleId, appAppleId }: Answers): void {
  if ((products || sharing) && !usesProvider(stores, 'botsi'))
    throw new UsageError(
      "--products and --sharing are for app_store and play_store. Adapty's dashboard has the other products.",
    );
  if ((bundleId || appAppleId) && !stores.includes('app_store'))
    throw new UsageError('--bundle-id and --app-apple-id are for app_store. Add it to --stores.');
  if (Boolean(bundleId) !== Boolean(appAppleId))
    throw new UsageError('Give both --bundle-id and --app-apple-id, or neither.');
  requireKnownLevels(products ?? {}, levels);
}
