// What the console and the CLI advise while a provider is failing a store's purchases. It is not part of the package.

import { providerNameOf } from '../shared/contract/store-names.ts';
import type { StoreStatus } from './client.ts';

function firstStep({ store, last_error }: StoreStatus): string {
  const provider = providerNameOf(store);
  return last_error?.kind === 'configuration'
    ? `Fix the gateway's key for ${provider}, or the set-up in ${provider}'s dashboard.`
    : `Check ${provider}'s status page.`;
}

/** Full sentences on what to do about the stores that are down. */
export const outageAdvice = (down: readonly StoreStatus[]): string =>
  `${[...new Set(down.map(firstStep))].join(' ')} The purchases are kept, and go through by themselves afterwards.`;
