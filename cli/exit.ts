import { GatewayError } from '../client/errors.ts';
import { SettingsFileError } from '../infra/settings-file/json-file.ts';
import { ApiError } from '../shared/contract/api-error.ts';

export const EXIT = { ok: 0, failed: 1, usage: 2, unavailable: 3 } as const;

/** The command as typed cannot work. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

export const isUnavailable = (error: unknown): boolean =>
  error instanceof GatewayError && (error.status === null || error.status === 429 || error.status >= 500);

/** API Gateway may answer a route that does not exist with a 403 of its own, which has no error code. */
export const isMissingRoute = ({ status, code }: GatewayError): boolean =>
  code === 'route_not_found' || (status === 403 && code === null);

/** Gives undefined when the gateway lacks the route, as one does that is older than this CLI. */
export function unlessRouteIsMissing<Value>(call: Promise<Value>): Promise<Value | undefined> {
  return call.catch((error) => {
    if (error instanceof GatewayError && isMissingRoute(error)) return undefined;
    throw error;
  });
}

export function exitCodeFor(error: unknown): number {
  if (error instanceof UsageError || error instanceof ApiError || error instanceof SettingsFileError) return EXIT.usage;
  return isUnavailable(error) ? EXIT.unavailable : EXIT.failed;
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
