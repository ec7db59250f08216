/** What a provider said. `body` is null when it said nothing. */
export interface Answer {
  readonly outcome: 'answer';
  readonly status: number;
  readonly body: unknown;
  /** The provider's `Request-Id` header. */
  readonly requestId?: string | undefined;
  /** Only with a 409, which Adapty gives while a request with the same `Idempotency-Key` is under way. */
  readonly retryAfter?: string | undefined;
}

/** The provider did not judge the request. */
export interface CallFailure {
  readonly outcome: 'failure';
  readonly cause: 'unavailable' | 'timeout' | 'credentials' | 'rate_limit';
  readonly status: number | null;
  readonly message: string;
  readonly body?: unknown;
  readonly retryAfter?: string | undefined;
  readonly requestId?: string | undefined;
}

export type Reply = Answer | CallFailure;

export const isSuccess = ({ status }: Answer): boolean => status >= 200 && status < 300;

/** An answer from something between the gateway and the provider, such as a proxy, says nothing about the request. */
export function foreignAnswer({ status, requestId }: Pick<Answer, 'status' | 'requestId'>): CallFailure {
  return {
    requestId,
    outcome: 'failure',
    cause: 'unavailable',
    status,
    message: `the provider answered ${status} with a body that is not its own`,
  };
}
