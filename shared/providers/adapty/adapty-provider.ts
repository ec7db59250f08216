// Adapty as the workflows see it. It validates Paddle and Stripe purchases, and reads a user's levels for a refresh.

import * as z from 'zod/mini';
import { fitsHeader } from '../../contract/adapty-user.ts';
import { type Store, validationOf } from '../../contract/stores.ts';
import type { AdaptyProvider, KnownUser, LevelsRead, ProfileCallResult } from '../../ports/providers.ts';
import type { ProviderApi } from '../provider-api.ts';
import { readVerdict, type VerdictReader } from '../read-verdict.ts';
import { createAdaptyRelay } from './adapty-relay.ts';
import { readAdaptyProfile } from './read-profile.ts';

const paddleSuccess = z.object({ data: z.object({ profile_id: z.string() }) });
/**
 * Adapty's answer to a Stripe validation holds no profile, unlike its answer for Paddle.
 * https://adapty.io/docs/api-adapty/operations/validateStripePurchase
 */
const stripeSuccess = z.object({ data: z.nullable(z.object({})) });

/** How to read Adapty's answer to a validation. Adapty never refuses with a 2xx status. */
const verdictReader = (store: Store): VerdictReader => ({
  provider: 'adapty',
  isSuccess: (body) => (store === 'stripe' ? stripeSuccess : paddleSuccess).safeParse(body).success,
  isRefusal: () => false,
  dashboardFaults: ['paddle_api_key_not_found', 'no_products_found'],
  profileIn: readAdaptyProfile,
});

/** Turns the result of a profile read into the user's profile, "no profile", or a failure. */
function levelsIn({ reply, profile, isGone }: ProfileCallResult, { customerUserId }: KnownUser): LevelsRead {
  if (reply.outcome === 'failure') return { outcome: 'failed', cause: reply.message, failure: reply };
  if (isGone) return { outcome: 'no_profile' };
  if (!profile) return { outcome: 'failed', cause: `the provider answered ${reply.status} without a profile` };
  // A user whose id is not ASCII is read by profile id, so the answer must be checked to be about that user.
  const isAnotherUsersProfile =
    !fitsHeader(customerUserId) && (profile.customerUserId ?? customerUserId) !== customerUserId;
  return isAnotherUsersProfile
    ? { outcome: 'failed', cause: "Adapty answered with another user's profile" }
    : { outcome: 'found', profile };
}

export function createAdaptyProvider(api: ProviderApi): AdaptyProvider {
  const relay = createAdaptyRelay(api);
  return {
    async validate(store, request, deadline) {
      const reply = await api.call(validationOf[store], { body: request.body, deadline });
      return readVerdict(reply, request, verdictReader(store));
    },

    async readLevels(user, deadline) {
      const named = { user: { customerUserId: user.customerUserId }, lastProfileId: user.profileId };
      return levelsIn(await relay.send({ ...named, operation: 'get-profile', platform: undefined, deadline }), user);
    },
  };
}
