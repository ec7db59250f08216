// The names that people know the stores and providers by. The console, the CLI and the alarms all use them.

import { PROVIDERS, type ProviderName, providerOf, type Store } from './stores.ts';

export const storeNames: Record<Store, string> = {
  paddle: 'Paddle',
  stripe: 'Stripe',
  app_store: 'App Store',
  play_store: 'Google Play',
};

export const providerNames: Record<ProviderName, string> = { adapty: 'Adapty', botsi: 'Botsi' };

export const providerNameOf = (store: Store): string => providerNames[providerOf(store)];

const possessiveOf = (store: Store): string => `${store === 'app_store' ? 'the ' : ''}${storeNames[store]}'s`;

/**
 * Words an outage of these stores, such as "Adapty is failing Stripe's purchases", without a full stop. The gateway
 * calls only the provider, so "Stripe is down" would send whoever is on call to the wrong status page.
 */
export function describeOutage(stores: readonly Store[]): string {
  return PROVIDERS.flatMap((provider) => {
    const failing = stores.filter((store) => providerOf(store) === provider).map(possessiveOf);
    return failing.length > 0 ? `${providerNames[provider]} is failing ${failing.join(' and ')} purchases` : [];
  }).join(', and ');
}
