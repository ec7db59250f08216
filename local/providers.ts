import * as z from 'zod';
import { parseSettings } from '../infra/parse-settings.ts';
import { enabledProviders, type Settings, settingsSchema } from '../shared/contract/settings.ts';
import type { ProviderName } from '../shared/contract/stores.ts';
import type { Clock } from './clock.ts';
import { type SimulatedAdapty, startAdapty } from './simulated/adapty/server.ts';
import { startBotsi } from './simulated/botsi/server.ts';
import type { SimulatedProvider } from './simulated/provider-server.ts';

export type ProviderKeys = Partial<Record<ProviderName, string | undefined>>;

export interface SimulatedProviders {
  adapty?: SimulatedAdapty;
  botsi?: SimulatedProvider;
}

interface Arrangement {
  readonly settings: Settings;
  readonly simulators: SimulatedProviders;
  readonly secretKeys: Map<ProviderName, string>;
  readonly warnings: string[];
}

/** The product in Botsi's own sample request, mapped so that sending the sample gives access. */
const SAMPLE_PRODUCTS = { premium_monthly: { accessLevel: 'premium', days: 30 } };

export const SAMPLE_APP = { bundleId: 'com.example.app', appAppleId: 1_234_567_890, requireSigned: false };

// Reads what the config itself says, before defaults are filled in.
const providerGiven = z.object({ baseUrl: z.string().optional(), products: z.unknown().optional() }).optional();
const givenSchema = z.object({ adapty: providerGiven, botsi: providerGiven });

/** A provider with no `baseUrl` in the config is played by a stand-in, so the default run calls no outside host. */
export async function arrangeProviders(
  config: unknown,
  keys: ProviderKeys,
  dataDir: string,
  clock: Clock,
): Promise<Arrangement> {
  const settings = parseSettings(settingsSchema, config);
  const given = givenSchema.parse(config);
  const simulators: SimulatedProviders = {};
  if (settings.adapty.enabled && !given.adapty?.baseUrl) simulators.adapty = await startAdapty(dataDir, clock);
  if (settings.botsi.enabled && !given.botsi?.baseUrl)
    simulators.botsi = await startBotsi(dataDir, clock, settings.botsi.sharing === 'transfer');
  if (simulators.botsi && !given.botsi?.products) settings.botsi.products = SAMPLE_PRODUCTS;
  if (settings.botsi.enabled) settings.appStore ??= SAMPLE_APP;

  const secretKeys = new Map<ProviderName, string>();
  const warnings: string[] = [];
  for (const name of enabledProviders(settings)) {
    const simulator = simulators[name];
    if (simulator) settings[name].baseUrl = simulator.url;
    const key = simulator?.key ?? keys[name];
    if (key) secretKeys.set(name, key);
    else warnings.push(`${name.toUpperCase()}_SECRET_KEY is not set, so ${name}'s purchases will wait as pending.`);
  }
  return { settings, simulators, secretKeys, warnings };
}
