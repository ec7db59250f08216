// Decides which providers a local run simulates, starts those, and points the gateway's settings at them. run.ts calls
// it before the template is synthesized.

import * as z from 'zod';
import { parseSettings } from '../infra/parse-settings.ts';
import { type BotsiProduct, enabledProviders, type Settings, settingsSchema } from '../shared/contract/settings.ts';
import type { ProviderName } from '../shared/contract/stores.ts';
import { levelWarningFor } from '../shared/contract/unlisted-levels.ts';
import type { Clock } from './clock.ts';
import { type SimulatedAdapty, startAdapty } from './simulated/adapty/server.ts';
import { startBotsi } from './simulated/botsi/server.ts';
import type { SimulatedProvider } from './simulated/provider-server.ts';
import type { Catalog, Product } from './simulated/store/products.ts';

/** The secret keys of the providers that are not simulated. */
export type ProviderKeys = Partial<Record<ProviderName, string | undefined>>;

export interface SimulatedProviders {
  adapty?: SimulatedAdapty;
  botsi?: SimulatedProvider;
}

/** The outcome of `arrangeProviders`. */
interface Arrangement {
  /** The gateway's settings, with each simulated provider's URL and the sample values filled in. */
  readonly settings: Settings;
  readonly simulators: SimulatedProviders;
  /** The key to store in each provider's secret. */
  readonly secretKeys: Map<ProviderName, string>;
  readonly warnings: string[];
}

/**
 * The default `botsi.products` for a simulated Botsi. It maps the product in Botsi's own sample request, so that
 * sending that sample gives access.
 */
const SAMPLE_PRODUCTS = { premium_monthly: { accessLevel: 'premium', days: 30 } };

/** The default `appStore` setting of a local run, so that Apple's signed data can be tried without any config. */
export const SAMPLE_APP = { bundleId: 'com.example.app', appAppleId: 1_234_567_890, requireSigned: false };

// These schemas read what the config itself says. The parsed settings cannot show that, as their defaults are filled
// in.
const providerGiven = z.object({ baseUrl: z.string().optional(), products: z.unknown().optional() }).optional();
const givenSchema = z.object({ adapty: providerGiven, botsi: providerGiven });

function asProduct(product: BotsiProduct): Product {
  if (product.accessLevel === null) return { kind: 'consumable' };
  if ('lifetime' in product) return { kind: 'lifetime', level: product.accessLevel };
  return { kind: 'subscription', level: product.accessLevel, days: product.days, trialDays: product.trialDays };
}

/** Restates `botsi.products` as plain data, since the simulated providers share no schema with the gateway. */
const catalogOf = ({ botsi }: Settings): Catalog =>
  new Map(Object.entries(botsi.products).map(([id, product]) => [id, asProduct(product)]));

/**
 * Starts a simulated provider for each enabled provider that has no `baseUrl` in the config, so that a default run
 * calls no outside host. A provider that does have a `baseUrl` is called there, with its key from `keys`. With
 * `useProducts`, the simulated Botsi sells what `botsi.products` says, and the simulated Adapty has the levels in
 * `accessLevels`.
 */
export async function arrangeProviders(
  config: unknown,
  keys: ProviderKeys,
  dataDir: string,
  clock: Clock,
  useProducts = false,
): Promise<Arrangement> {
  const settings = parseSettings(settingsSchema, config);
  const given = givenSchema.parse(config);
  const levelWarning = levelWarningFor(settings);
  const warnings: string[] = levelWarning ? [levelWarning] : [];
  const catalog = useProducts ? catalogOf(settings) : undefined;
  const simulators: SimulatedProviders = {};
  if (settings.adapty.enabled && !given.adapty?.baseUrl)
    simulators.adapty = await startAdapty(dataDir, clock, useProducts ? settings.accessLevels : undefined);
  if (settings.botsi.enabled && !given.botsi?.baseUrl)
    simulators.botsi = await startBotsi(dataDir, clock, settings.botsi.sharing === 'transfer', catalog);
  if (simulators.botsi && !given.botsi?.products) settings.botsi.products = SAMPLE_PRODUCTS;
  if (settings.botsi.enabled) settings.appStore ??= SAMPLE_APP;

  const secretKeys = new Map<ProviderName, string>();
  for (const name of enabledProviders(settings)) {
    const simulator = simulators[name];
    if (simulator) settings[name].baseUrl = simulator.url;
    const key = simulator?.key ?? keys[name];
    if (key) secretKeys.set(name, key);
    else warnings.push(`${name.toUpperCase()}_SECRET_KEY is not set, so ${name}'s purchases will wait as pending.`);
  }
  return { settings, simulators, secretKeys, warnings };
}
