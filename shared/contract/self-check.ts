// The self-check, with which `doctor --deep` proves that the background functions work. `POST /v1/self-check` starts
// one, each background function answers it by writing to the table, and `GET /v1/status` shows the result.

import * as z from 'zod/mini';

/**
 * The deployed ids of the background functions. `reconcile` is the retry worker, and `follow-access` is the access
 * worker.
 */
export const WORKERS = ['reconcile', 'dead-letter', 'follow-access', 'sweep', 'deliver-events'] as const;
export type Worker = (typeof WORKERS)[number];

/**
 * The doctor gives temporary access to a made-up user, so that an event passes through the background functions. That
 * user's id begins with this text, which is also the name of their level.
 */
export const DOCTOR = 'purchase-gateway-doctor';

/**
 * The wrong key with which the doctor calls every route. It opens nothing, but a function that refuses it also tests
 * its providers' secrets. It is too short to be taken for a real caller's key, which would raise an alarm.
 */
export const DOCTORS_WRONG_KEY = 'doctor';

/** The code of the 401 that the doctor's wrong key gets from a function that cannot read a provider's secret. */
export const SECRET_UNREADABLE = 'secret_unreadable';

export const describeUnreadable = (providers: readonly string[]): string =>
  `cannot read the secret with the key for ${providers.join(' or ')}`;

export const selfCheckSchema = z.object({
  started_at: z.string(),
  /**
   * The background functions that are expected to answer. `deliver-events` is among them only if `events.url` is set.
   */
  asked: z.array(z.string()),
  /** The background functions that have answered since the self-check started. */
  answered: z.array(z.string()),
  /**
   * The background functions that have run but cannot read the secrets of these providers. They do not count as having
   * answered. The list is present only if there are any.
   */
  unreadable_secrets: z.optional(z.array(z.object({ function: z.string(), providers: z.array(z.string()) }))),
});

export type SelfCheck = z.infer<typeof selfCheckSchema>;
