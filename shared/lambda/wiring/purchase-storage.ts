import { createGoogleVoids } from '../../aws/table/purchases/google-voids.ts';
import { createOwnershipStore } from '../../aws/table/purchases/ownership-store.ts';
import { createProfileRequests } from '../../aws/table/purchases/profile-requests.ts';
import type { Ports } from '../../ports/ports.ts';
import { accessStorage } from './access-storage.ts';
import { storage } from './storage.ts';
/** All the storage that a function needs in order to validate purchases, or to act on a store's notification. */
export const purchaseStorage: typeof accessStorage & Pick<Ports, 'ownerships' | 'profileRequests' | 'googleVoids'> = {
  ...accessStorage,
  ownerships: createOwnershipStore(storage),
  profileRequests: createProfileRequests(storage),
  googleVoids: createGoogleVoids(storage),
};
