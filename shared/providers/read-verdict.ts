// Decides what a provider's reply to a validation means for the purchase: validated, declined or undecided. Both
// providers use this, each with a `VerdictReader` for its own formats.

import { readProviderError } from '../contract/provider-errors.ts';
import type { AttemptError } from '../contract/purchase.ts';
import type { ProviderName } from '../contract/stores.ts';
import type { ProviderRequest } from '../contract/submission.ts';
import { isJsonObject, type JsonObject } from '../lib/json.ts';
import { redact } from '../lib/redact.ts';
import type { Profile } from '../rules/access/profile.ts';
import { type Answer, type CallFailure, isSuccess, type Reply, unrecognizedResponse } from '../rules/provider-reply.ts';
import type { Verdict } from '../rules/purchases/verdict.ts';

const LONGEST_ERROR_TEXT = 200;

/** What differs between the providers' answers to a validation. */
export interface VerdictReader {
  readonly provider: ProviderName;
  /** Whether a 2xx body has the shape of this provider's success. */
  isSuccess(body: JsonObject): boolean;
  /** Whether a body is a refusal even though it came with a 2xx status. */
  isRefusal(body: JsonObject): boolean;
  /** Error codes that blame the settings in the provider's dashboard. The purchase itself may be perfectly good. */
  readonly dashboardFaults: readonly string[];
  profileIn(body: JsonObject): Profile | undefined;
}

const shorten = (text: string): string => text.slice(0, LONGEST_ERROR_TEXT).toWellFormed();

/** The result for a call failure: the provider has not judged the purchase. */
function undecided(provider: ProviderName, failure: CallFailure): Verdict {
  const providerError = readProviderError(provider, failure.body);
  const error: AttemptError = {
    kind: failure.cause === 'credentials' ? 'configuration' : 'unavailable',
    status: failure.status,
    error_code: providerError?.code ? shorten(providerError.code) : null,
    message: shorten(providerError?.message ? `${failure.message}: ${providerError.message}` : failure.message),
  };
  return { outcome: 'failure', failure, error };
}

// The status to give the caller. A provider's 202 becomes 200, because from the gateway a 202 always means that it is
// still trying.
const statusFor = ({ status }: Answer): number => (status === 202 ? 200 : status);

/**
 * Reads the reply to a validation. Only a success in the provider's own format validates a purchase, and only an error
 * in its own format declines one. Anything else may come from a proxy on the way (see `unrecognizedResponse`), and
 * leaves the purchase undecided, so that a stray page can neither give access nor lose a payment. Tokens are blanked
 * out of errors, which are stored and shown.
 */
export function readVerdict(reply: Reply, { tokens }: Pick<ProviderRequest, 'tokens'>, reader: VerdictReader): Verdict {
  const { provider } = reader;
  if (reply.outcome === 'failure') return undecided(provider, { ...reply, body: redact(reply.body, tokens) });
  if (!isJsonObject(reply.body)) return undecided(provider, unrecognizedResponse(reply));

  if (isSuccess(reply)) {
    if (reader.isSuccess(reply.body) && !readProviderError(provider, reply.body)) {
      const answer = { status: statusFor(reply), body: reply.body, requestId: reply.requestId };
      return { outcome: 'validated', answer, profile: reader.profileIn(reply.body) };
    }
    if (!reader.isRefusal(reply.body)) return undecided(provider, unrecognizedResponse(reply));
  }

  const body = redact(reply.body, tokens);
  const providerError = readProviderError(provider, body);
  if (!providerError) return undecided(provider, unrecognizedResponse(reply));
  const error: AttemptError = {
    kind: reader.dashboardFaults.includes(providerError.code ?? '') ? 'configuration' : 'refused',
    status: reply.status,
    error_code: providerError.code && shorten(providerError.code),
    message: shorten(providerError.message ?? 'the provider refused the purchase'),
  };
  return { outcome: 'declined', answer: { status: statusFor(reply), body, requestId: reply.requestId }, error };
}
