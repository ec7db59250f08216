import { createHealthStore } from '../../aws/table/health/health-store.ts';
import type { HealthStore } from '../../ports/health.ts';
import { storage } from './storage.ts';

/**
 * The storage of the providers' health. It caches what it reads, so all parts of a function share this one instance and
 * see the same copy.
 */
export const health: HealthStore = createHealthStore(storage);
