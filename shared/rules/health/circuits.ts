// The gateway's circuit breakers. `circuit.ts` says how one opens and closes.
//
// Each kind of call has its own breaker, so that trouble with one kind does not stop the others. For example, an Adapty
// that takes three seconds to answer opens the breaker for quick reads, while validations and full reads go on.
import type { Settings } from '../../contract/settings.ts';
import { type ProviderName, providerOf, type Store } from '../../contract/stores.ts';
import { SECOND } from '../../lib/time.ts';
import { QUICK_READ_MS } from '../access/provider-delays.ts';
import type { Circuit } from './circuit.ts';

const NOTICEABLE_WAIT_MS = 300;

const withFullTimeout = ({ providerTimeoutSeconds }: Settings): Omit<Circuit, 'provider' | 'name'> => ({
  timeoutMs: providerTimeoutSeconds * SECOND,
  slowMs: SECOND,
  subjectsToOpen: 3,
});

/** For validations at one store. While it is open, a submitted purchase is queued at once and its caller gets 202. */
export function validationCircuit(store: Store, settings: Settings): Circuit {
  return { ...withFullTimeout(settings), provider: providerOf(store), name: store };
}

/** For the access checks that the snapshot could answer if Adapty fails. They wait only 1.5 s for Adapty. */
export function quickReadCircuit(settings: Settings): Circuit {
  return { ...fullReadCircuit(settings), name: 'quick-profile', timeoutMs: QUICK_READ_MS, slowMs: NOTICEABLE_WAIT_MS };
}

/** For the access checks that only Adapty can answer. They wait for the full timeout. */
export function fullReadCircuit(settings: Settings): Circuit {
  return { ...withFullTimeout(settings), provider: 'adapty', name: 'profile' };
}

/**
 * For the calls that syncs make in the background. Nobody waits for those, so this breaker is there to spare a failing
 * provider thousands of useless calls, and quick failures count too. It needs ten users to open, because a few users
 * whose own profiles keep failing must not hold up everyone else's events.
 */
export function syncCircuit(provider: ProviderName, settings: Settings): Circuit {
  return { ...withFullTimeout(settings), provider, name: 'background', slowMs: 0, subjectsToOpen: 10 };
}
