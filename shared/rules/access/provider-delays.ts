// How much time the access rules allow a provider. For example, a subscription that renews at 12:00 may show its old
// expiry at the provider until 12:15, so the gateway does not call it lapsed before then.
import { MINUTE } from '../../lib/time.ts';

/** How long an access check waits for a provider when the snapshot could answer in its place. */
export const QUICK_READ_MS = 1500;

/** How long after a renewal a provider may still show the old expiry, because it has yet to hear from the store. */
export const RENEWAL_LAG_MS = 15 * MINUTE;

/**
 * How long after Botsi has transferred a purchase its list for the old user may still show it. A call that began so
 * soon may have overlapped the transfer, so its list does not say what that user has left.
 */
export const TRANSFER_OVERLAP_MS = MINUTE;
