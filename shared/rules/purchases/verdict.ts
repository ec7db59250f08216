// Defines what one attempt means for a purchase, in terms that are the same for both providers.
// `providers/read-verdict.ts` turns a provider's response into a `Verdict`.
//
// For example, Adapty's 200 with its success body is `validated`, its 400 for an unknown token is `declined`, and a 500
// or a timeout is `failure`.

import type { AttemptError } from '../../contract/purchase.ts';
import { providerOf, type Store } from '../../contract/stores.ts';
import type { JsonObject } from '../../lib/json.ts';
import type { Profile } from '../access/profile.ts';
import type { CallFailure } from '../provider-reply.ts';

/** The provider's own response, which is passed on to the backend. Rules and workflows never read its body. */
export interface ProviderAnswer {
  readonly status: number;
  readonly body: JsonObject;
  readonly requestId?: string | undefined;
}

/** What one call to the provider means for a purchase. */
export type Verdict =
  /**
   * The provider accepted it. `profile` is the buyer's profile if the response holds one, which Stripe's never does.
   */
  | { readonly outcome: 'validated'; readonly answer: ProviderAnswer; readonly profile: Profile | undefined }
  /** The provider answered with an error: a refusal, or a fault in its dashboard. `error.kind` says which. */
  | { readonly outcome: 'declined'; readonly answer: ProviderAnswer; readonly error: AttemptError }
  /**
   * The provider has not judged the purchase, usually because the call failed. `isProviderWorking` says that it did
   * answer, but that the answer may be out of date. Such an attempt must not count towards an outage.
   */
  | {
      readonly outcome: 'failure';
      readonly failure: CallFailure;
      readonly error: AttemptError;
      readonly isProviderWorking?: true;
    };

/**
 * Whether a refusal may come from a faulty setup instead of a bad token. Botsi also answers 404 when the backend has
 * skipped its create-profile call, and Adapty has one error code for both an unknown Paddle purchase and a wrong Paddle
 * key. Such rejections are counted for an alarm, because the customers may really have paid.
 */
export function mayBeOurFault(store: Store, { status, error_code }: AttemptError): boolean {
  return providerOf(store) === 'botsi'
    ? status === 404
    : error_code === 'invalid_paddle_credentials_or_purchase_not_found';
}
