import type { AttemptError } from '../../contract/purchase.ts';
import { providerOf, type Store } from '../../contract/stores.ts';
import type { JsonObject } from '../../lib/json.ts';
import type { Profile } from '../access/profile.ts';
import type { CallFailure } from '../provider-reply.ts';

/** The provider's own answer, which the caller is shown. Rules and workflows never look inside it. */
export interface ProviderAnswer {
  readonly status: number;
  readonly body: JsonObject;
  readonly requestId?: string | undefined;
}

/** What one call to the provider means for a purchase. */
export type Verdict =
  /** `profile` is undefined when the answer does not hold the buyer's profile, as Stripe's never does. */
  | { readonly outcome: 'validated'; readonly answer: ProviderAnswer; readonly profile: Profile | undefined }
  | { readonly outcome: 'declined'; readonly answer: ProviderAnswer; readonly error: AttemptError }
  | { readonly outcome: 'undecided'; readonly failure: CallFailure; readonly error: AttemptError };

/** Refusals that a wrong Paddle key, or a backend that skips Botsi's create-profile call, would also cause. */
export function mayBeOurFault(store: Store, { status, error_code }: AttemptError): boolean {
  return providerOf(store) === 'botsi'
    ? status === 404
    : error_code === 'invalid_paddle_credentials_or_purchase_not_found';
}
