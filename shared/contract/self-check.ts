// How `doctor --deep` has the background functions show that they work.

import * as z from 'zod/mini';

/** The functions that no request invokes. */
export const WORKERS = ['reconcile', 'dead-letter', 'follow-access', 'sweep', 'deliver-events'] as const;
export type Worker = (typeof WORKERS)[number];

/** The id of the made-up user begins with this, and it is also the name of that user's level. */
export const DOCTOR = 'purchase-gateway-doctor';

export const selfCheckSchema = z.object({
  started_at: z.string(),
  /** The background functions. The webhook's is among them only with `events.url`. */
  asked: z.array(z.string()),
  /** Those that have run since, and written to the table. */
  answered: z.array(z.string()),
});

export type SelfCheck = z.infer<typeof selfCheckSchema>;
