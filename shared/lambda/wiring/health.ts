import { createHealthStore } from '../../aws/table/health/health-store.ts';
import type { HealthStore } from '../../ports/health.ts';
import { storage } from './storage.ts';

/** The one store of the providers' health, whose copy all parts of a function share. */
export const health: HealthStore = createHealthStore(storage);
