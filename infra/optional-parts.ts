import * as z from 'zod/mini';
import { EVENTS_URL_RULE, isEventsUrl } from '../shared/contract/settings.ts';

/**
 * These decide what is deployed, so they are no part of the functions' settings. The local run takes them all the same.
 * `isResolvedLater` picks out a value that CloudFormation fills in during the deploy, which cannot be checked yet.
 */
export function optionalPartsShape(isResolvedLater: (value: string) => boolean = () => false) {
  const eventsUrl = z.string().check(
    z.trim(),
    z.refine((url) => isResolvedLater(url) || isEventsUrl(url), EVENTS_URL_RULE),
  );
  return {
    console: z.prefault(z.strictObject({ enabled: z._default(z.boolean(), true) }), {}),
    events: z.prefault(z.strictObject({ url: z.optional(eventsUrl) }), {}),
  };
}
