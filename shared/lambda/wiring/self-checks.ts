import { createSelfChecks } from '../../aws/table/health/self-checks.ts';
import { unreadableSecrets } from '../../aws/unreadable-secrets.ts';
import type { SelfChecks } from '../../ports/self-check.ts';
import { storage } from './storage.ts';

const stored = createSelfChecks(storage);

/**
 * The self-check, for a background function that may call a provider. Its answer also tests the providers' secrets. The
 * work that the doctor sends needs no provider, so a function that is denied a secret would otherwise pass.
 */
export const selfChecks: SelfChecks = {
  ...stored,
  answer: async (worker) => stored.answer(worker, await unreadableSecrets()),
};
