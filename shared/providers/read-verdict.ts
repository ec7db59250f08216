import { readProviderError } from '../contract/provider-errors.ts';
import type { AttemptError } from '../contract/purchase.ts';
import type { ProviderName } from '../contract/stores.ts';
import type { ProviderRequest } from '../contract/submission.ts';
import { isJsonObject, type JsonObject } from '../lib/json.ts';
import { redact } from '../lib/redact.ts';
import type { Profile } from '../rules/access/profile.ts';
import { type Answer, type CallFailure, foreignAnswer, isSuccess, type Reply } from '../rules/provider-reply.ts';
import type { Verdict } from '../rules/purchases/verdict.ts';

const LONGEST_ERROR_TEXT = 200;

/** What differs between the providers' answers to a validation. */
export interface VerdictReader {
  readonly provider: ProviderName;
  /** Whether a 2xx body has the shape of this provider's success. */
  isSuccess(body: JsonObject): boolean;
  /** Whether a 2xx body is, for all its status, a refusal. */
  isRefusal(body: JsonObject): boolean;
  /** Error codes that blame the provider's dashboard. The purchase may be perfectly good. */
  readonly dashboardFaults: readonly string[];
  profileIn(body: JsonObject): Profile | undefined;
}

const shorten = (text: string): string => text.slice(0, LONGEST_ERROR_TEXT).toWellFormed();

function undecided(provider: ProviderName, failure: CallFailure): Verdict {
  const said = readProviderError(provider, failure.body);
  const error: AttemptError = {
    kind: failure.cause === 'credentials' ? 'configuration' : 'unavailable',
    status: failure.status,
    error_code: said?.code ? shorten(said.code) : null,
    message: shorten(said?.message ? `${failure.message}: ${said.message}` : failure.message),
  };
  return { outcome: 'undecided', failure, error };
}

// From the gateway, 202 always means "still trying".
const statusFor = ({ status }: Answer): number => (status === 202 ? 200 : status);

/** Only the provider's own success validates a purchase, and only its own error declines one. */
export function readVerdict(reply: Reply, { tokens }: ProviderRequest, reader: VerdictReader): Verdict {
  const { provider } = reader;
  if (reply.outcome === 'failure') return undecided(provider, { ...reply, body: redact(reply.body, tokens) });
  if (!isJsonObject(reply.body)) return undecided(provider, foreignAnswer(reply));

  if (isSuccess(reply)) {
    if (reader.isSuccess(reply.body) && !readProviderError(provider, reply.body)) {
      const answer = { status: statusFor(reply), body: reply.body, requestId: reply.requestId };
      return { outcome: 'validated', answer, profile: reader.profileIn(reply.body) };
    }
    if (!reader.isRefusal(reply.body)) return undecided(provider, foreignAnswer(reply));
  }

  const body = redact(reply.body, tokens);
  const said = readProviderError(provider, body);
  if (!said) return undecided(provider, foreignAnswer(reply));
  const error: AttemptError = {
    kind: reader.dashboardFaults.includes(said.code ?? '') ? 'configuration' : 'refused',
    status: reply.status,
    error_code: said.code && shorten(said.code),
    message: shorten(said.message ?? 'the provider refused the purchase'),
  };
  return { outcome: 'declined', answer: { status: statusFor(reply), body, requestId: reply.requestId }, error };
}
