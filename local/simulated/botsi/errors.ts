import type { Fault } from '../faults.ts';
import { type ProviderResponse, Refusal } from '../provider-server.ts';

// Botsi documents its statuses and the shape of its errors, but none of these codes, so they are made up.
// https://botsi.com/docs/ai-pricing-models/report-issue
const codes: Record<number, string> = {
  400: 'BAD_REQUEST',
  401: 'UNAUTHORIZED',
  403: 'FORBIDDEN',
  404: 'NOT_FOUND',
  422: 'UNPROCESSABLE',
  429: 'TOO_MANY_REQUESTS',
};

export const botsiError = (status: number, error: string, code = codes[status] ?? 'INTERNAL_ERROR'): Refusal =>
  new Refusal({ status, body: { error, code } });

export const errorFor = ({ status = 500, code }: Fault): ProviderResponse =>
  botsiError(status, status >= 500 ? 'Internal error' : 'Refused', code).response;
