// Who is calling: the key that a request was made with, and the answer to `GET /v1/me`.

import * as z from 'zod/mini';
import { CALLERS } from './operations.ts';

/** One of the gateway's keys, identified by its name and kind. It never holds the secret itself. */
export const callerKeySchema = z.object({ name: z.string(), kind: z.enum(CALLERS) });

/** The answer to `GET /v1/me`: which key the caller used, and how this gateway is set up. */
export const identitySchema = z.object({
  key: callerKeySchema,
  /** The providers that are enabled. */
  providers: z.array(z.string()),
  /** The setting `accessLevels`, or null if it is not set. */
  access_levels: z.nullable(z.array(z.string())),
  /** The levels that `botsi.products` names. */
  product_levels: z.array(z.string()),
});

export type CallerKey = z.infer<typeof callerKeySchema>;
export type Identity = z.infer<typeof identitySchema>;

/** The caller who requests an action, and the reason that they give. Both go in the user's history. */
export interface Actor extends CallerKey {
  readonly reason?: string | undefined;
}
