// What each failure means and what to do about it. docs/runbook.md says the same at more length.

import { providerNameOf, storeNames } from '../../client/words.ts';
import { type AttemptError, isOwnershipError, type Store } from '../model/purchase.ts';

export interface Diagnosis {
  readonly title: string;
  readonly cause: string;
  readonly cure: string;
}

const byCode = new Map<string | null, Diagnosis>([
  [
    'paddle_api_key_not_found',
    {
      title: 'Adapty has no Paddle key',
      cause: 'Adapty cannot ask Paddle about a payment without one.',
      cure: "Enter a Paddle key in Adapty's dashboard, then replay.",
    },
  ],
  [
    'no_products_found',
    {
      title: 'Product not set up in Adapty',
      cause: 'The customer paid for a product that Adapty does not know.',
      cure: "Add the product and its price in Adapty's dashboard, then replay.",
    },
  ],
  [
    'invalid_paddle_credentials_or_purchase_not_found',
    {
      title: 'Adapty cannot find the payment in Paddle',
      cause: "Either the token (Paddle's id for the payment) is wrong, or the Paddle key in Adapty's dashboard is.",
      cure: 'Look the transaction up in Paddle. If it is there, have the key renewed, then replay.',
    },
  ],
]);

function diagnoseCallFailure(provider: string, status: number | null, isRetrying: boolean): Diagnosis {
  const cure = isRetrying
    ? `There is nothing to do: the gateway retries until ${provider} is back.`
    : `Replay now, unless the overview says that ${provider} is still failing.`;
  if (status === null)
    return { title: `${provider} did not answer`, cause: 'The call timed out or was cut off.', cure };
  if (status === 429)
    return {
      title: `${provider} limited the rate of calls`,
      cause: `${provider} asked the gateway to slow down.`,
      cure,
    };
  return {
    title: `${provider} was unavailable`,
    cause: `${provider} answered ${status}, an error, and did not check the purchase.`,
    cure,
  };
}

/** `isRetrying` says that the gateway has not given up, and so will get past an outage by itself. */
export function diagnose(store: Store, error: AttemptError, isRetrying = false): Diagnosis {
  const provider = providerNameOf(store);
  const known = byCode.get(error.error_code);
  if (known) return known;
  if (isOwnershipError(error))
    return {
      title: 'Token belongs to another user',
      cause: "It was first sent for another account, often the customer's old one.",
      cure: 'If both accounts are the same person, open the rejected purchase and press “Transfer token”.',
    };
  if (error.kind === 'unavailable') return diagnoseCallFailure(provider, error.status, isRetrying);
  if (error.kind === 'configuration')
    return {
      title: `The key for ${provider} does not work`,
      cause: `${provider} refused the gateway's key, or the gateway cannot read it.`,
      cure: `Ask whoever runs the gateway to store the right one with “purchase-gateway keys set-provider ${provider.toLowerCase()}”, then replay.`,
    };
  if (provider === 'Botsi' && error.status === 404)
    return {
      title: 'Botsi does not know the user',
      cause: 'Usually their Botsi profile was not created before the purchase was sent.',
      cure: 'Ask your developers to create the profile, then replay.',
    };
  return {
    title: `${provider} refused the purchase`,
    cause: 'The token may be wrong, from a test purchase, or too new for the store to know.',
    cure: `Look the payment up in ${storeNames[store]}. If it is real, fix what the error names and replay.`,
  };
}
