import * as z from 'zod/mini';
import { EVENTS_URL_RULE, isEventsUrl } from '../shared/contract/settings.ts';

/**
 * The schemas of the `console` and `events` props. These two props decide which parts are deployed, and the functions
 * read only `events.refunds` of them. They have a file of their own because the local run accepts them too.
 *
 * `isResolvedLater` recognises a value that CloudFormation fills in during the deploy. Such a value cannot be checked
 * yet, and so is accepted.
 */
export function optionalPartsShape(isResolvedLater: (value: string) => boolean = () => false) {
  const eventsUrl = z.string().check(
    z.trim(),
    z.refine((url) => isResolvedLater(url) || isEventsUrl(url), EVENTS_URL_RULE),
  );
  return {
    console: z.prefault(z.strictObject({ enabled: z._default(z.boolean(), true) }), {}),
    events: z.prefault(z.strictObject({ url: z.optional(eventsUrl), refunds: z._default(z.boolean(), false) }), {}),
  };
}
