// The simulated Botsi's error answers.
import type { Fault } from '../faults.ts';
import { type ProviderResponse, Refusal } from '../provider-server.ts';

/**
 * The error code for each HTTP status. Botsi documents its statuses and the shape of its errors, but none of these
 * codes, so they are made up: https://botsi.com/docs/ai-pricing-models/report-issue
 */
const codes: Record<number, string> = {
  400: 'BAD_REQUEST',
  401: 'UNAUTHORIZED',
  403: 'FORBIDDEN',
  404: 'NOT_FOUND',
  422: 'UNPROCESSABLE',
  429: 'TOO_MANY_REQUESTS',
};

/** Builds an error in Botsi's shape. When it is thrown, the server catches it and sends it as the answer. */
export const botsiError = (status: number, error: string, code = codes[status] ?? 'INTERNAL_ERROR'): Refusal =>
  new Refusal({ status, body: { error, code } });

/** Builds the answer for a fault, which is a failure that a test has turned on. */
export const errorFor = ({ status = 500, code }: Fault): ProviderResponse =>
  botsiError(status, status >= 500 ? 'Internal error' : 'Refused', code).response;
