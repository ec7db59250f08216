import { userKeyInId } from '../../contract/purchase-id.ts';
import { providerOf } from '../../contract/stores.ts';
import { allFinished } from '../../lib/all-finished.ts';
import type { Uses } from '../../ports/ports.ts';
import type { BotsiProfile } from '../../rules/access/profile.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import type { Verdict } from '../../rules/purchases/verdict.ts';
import { saveCreatedProfile } from '../access/botsi/save-answer.ts';
import { logSnapshotNotSaved } from '../access/request-sync.ts';
import { retryAfterProfileCreated, type SecondChancePorts } from './second-chance.ts';

// Creates a user's Botsi profile late, if the backend could not create it at sign-up. Botsi answers 404 to a purchase
// whose user has no profile, so without this, someone who signs up and pays during one outage would have their purchase
// rejected.
//
// For example, Ada signs up while Botsi is down. The backend's request fails with 502, and `keepProfileRequest` keeps
// it. She pays, and her purchase waits. When Botsi is back, it answers her validation with 404. `validateWithProfile`
// then sends the kept request, and validates again.
//
// A second request may make a second profile. So the kept one is sent only after a 404, and by one attempt at a time.

type ProfilePorts = SecondChancePorts & Uses<'profileRequests' | 'accessQueue'>;

/** Keeps a request that Botsi has failed to answer. `requestedAt` is when the call began. */
export async function keepProfileRequest(
  ports: Uses<'profileRequests' | 'snapshots'>,
  userKey: string,
  body: string,
  requestedAt: number,
): Promise<void> {
  await ports.profileRequests.keep(userKey, body, requestedAt);
  // An erasure during the call found nothing to remove, and the request must not outlast it.
  const { erasedAt = 0 } = await ports.snapshots.get(userKey);
  if (erasedAt >= requestedAt) await ports.profileRequests.discard(userKey, requestedAt);
}

/** A profile that Botsi has created, in a call that began at `readAt`. `userKey` is undefined if it was for no user. */
interface CreatedProfile {
  readonly userKey: string | undefined;
  readonly profile: BotsiProfile | undefined;
  readonly readAt: number;
}

/**
 * Stores a new profile, discards its user's kept request, and gives a second chance to their purchases that lacked it.
 * The profile exists by now whatever happens here, so a failure is only logged. `attemptedId` is the purchase whose
 * attempt created it, which needs no second chance.
 */
export async function afterProfileCreated(
  ports: ProfilePorts,
  { userKey, profile, readAt }: CreatedProfile,
  attemptedId?: string,
): Promise<void> {
  await allFinished(
    profile && saveCreatedProfile(ports, profile, readAt),
    userKey && ports.profileRequests.discard(userKey),
    userKey && retryAfterProfileCreated(ports, userKey, attemptedId),
  ).catch(logSnapshotNotSaved(ports));
}

/** The result of an attempt whose 404 may be out of date. It is no refusal, so the purchase is simply tried again. */
function profileNotReady(message: string): Verdict {
  return {
    outcome: 'failure',
    failure: { outcome: 'failure', cause: 'unavailable', status: null, message },
    error: { kind: 'unavailable', status: null, error_code: null, message },
    isProviderWorking: true,
  };
}

/**
 * Makes an attempt's call, which is `validate`. If Botsi answers 404 and a request for the user's profile is kept, it
 * sends that request and calls again. All of that ends by `deadline`.
 */
export async function validateWithProfile(
  ports: ProfilePorts & Uses<'providers'>,
  { id, store, customerUserId }: PurchaseRecord,
  validate: () => Promise<Verdict>,
  deadline: number,
): Promise<Verdict> {
  const { profileRequests, now } = ports;
  const startedAt = now();
  const verdict = await validate();
  const isNotFound = providerOf(store) === 'botsi' && verdict.outcome === 'declined' && verdict.error.status === 404;
  if (!isNotFound || !customerUserId) return verdict;

  const callMs = now() - startedAt;
  const userKey = userKeyInId(id);
  const kept = await profileRequests.get(userKey);
  const isOutOfDate = (kept?.sendEndsAt ?? 0) > startedAt;
  if (isOutOfDate) return profileNotReady("the user's Botsi profile is being created");
  if (!kept?.body) return verdict;
  if (!(await profileRequests.beginSend(userKey, kept, deadline)))
    return profileNotReady("the user's Botsi profile is being created");

  const readAt = now();
  const creation = await ports.providers.botsi.createProfile(kept.body, deadline);
  switch (creation.outcome) {
    case 'failure':
      await profileRequests.endSend(userKey);
      return creation;
    case 'refused':
      ports.log.warn("Botsi refused the kept request for the user's profile", { purchase_id: id });
      await profileRequests.discard(userKey, kept.requestedAt);
      return verdict;
    case 'created':
      await afterProfileCreated(ports, { userKey, profile: creation.profile, readAt }, id);
      // The second call is begun only if it has as much time as the first one took.
      return deadline - now() > callMs
        ? validate()
        : profileNotReady("the user's Botsi profile has only just been created");
  }
}
