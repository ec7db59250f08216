// What the two routes for access checks share: reading `Cache-Control`, and counting the answers for the alarms.

import { measure } from '../../aws/measure.ts';
import { ApiError } from '../../contract/api-error.ts';
import type { Decision } from '../../rules/access/decide-access.ts';
import type { AccessCheck } from '../../workflows/access/check-access.ts';
import type { ApiRequest } from './api-request.ts';

/**
 * Reads how old an answer the caller will accept, from `no-cache` and `max-age` in the `Cache-Control` header. A
 * `max-age` that is not a whole number gets a 400.
 */
export function freshnessWanted({ headers }: ApiRequest): Pick<AccessCheck, 'noCache' | 'maxAgeSeconds'> {
  const directives = headers['cache-control'] ?? '';
  const maxAge = /(?:^|[\s,])max-age\s*(?:=\s*"?([^\s,"]*))?/i.exec(directives);
  if (maxAge && !/^\d+$/.test(maxAge[1] ?? ''))
    throw new ApiError(
      400,
      'value_error',
      'max-age in Cache-Control must be a whole number of seconds, as in max-age=300',
    );
  return { noCache: /\bno-cache\b/i.test(directives), maxAgeSeconds: maxAge ? Number(maxAge[1]) : undefined };
}

/** Counts the unknown and the stale answers among the results of access checks. */
export function measureDecisions(decisions: readonly Decision[]): void {
  const unknown = decisions.filter(({ outcome }) => outcome === 'unknown').length;
  const stale = decisions.filter((decision) => decision.outcome === 'known' && decision.data.stale).length;
  if (unknown > 0) measure({ UnknownAnswers: unknown });
  if (stale > 0) measure({ StaleAnswers: stale });
}
