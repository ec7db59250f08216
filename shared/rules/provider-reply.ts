// Defines the two things that a call to a provider can come to: an answer, or a call failure. An answer is the
// provider's decision about the request, even if that is a "no". A call failure says nothing about the request.
// `providers/read-reply.ts` sorts each HTTP response into one or the other.
//
// For example, Adapty's 404 for an unknown profile is an answer. Its 500, a timeout and a proxy's HTML error page are
// call failures. A 401 is one too, because it is about the gateway's key and not about the request.

/** A response in which the provider judged the request. `body` is the parsed JSON, or null if the body was empty. */
export interface Answer {
  readonly outcome: 'answer';
  readonly status: number;
  readonly body: unknown;
  /** The provider's `Request-Id` header. */
  readonly requestId?: string | undefined;
  /**
   * The `Retry-After` header. It is kept only for a 409, which Adapty gives while another request with the same
   * `Idempotency-Key` is under way.
   */
  readonly retryAfter?: string | undefined;
}

/** A call to which the provider gave no usable answer. */
export interface CallFailure {
  readonly outcome: 'failure';
  /** `credentials` means that the gateway's key was refused or could not be read. `rate_limit` is a 429 or a pause. */
  readonly cause: 'unavailable' | 'timeout' | 'credentials' | 'rate_limit';
  /** The HTTP status, or null if there was no response. */
  readonly status: number | null;
  readonly message: string;
  readonly body?: unknown;
  readonly retryAfter?: string | undefined;
  readonly requestId?: string | undefined;
}

export type Reply = Answer | CallFailure;

export const isSuccess = ({ status }: Answer): boolean => status >= 200 && status < 300;

/**
 * The call failure for a response whose body is not in the provider's format. Such a response may come from something
 * between the gateway and the provider, such as a proxy, so its status must not be taken as the provider's decision.
 */
export function unrecognizedResponse({ status, requestId }: Pick<Answer, 'status' | 'requestId'>): CallFailure {
  return {
    requestId,
    outcome: 'failure',
    cause: 'unavailable',
    status,
    message: `the provider answered ${status} with a body that is not its own`,
  };
}
