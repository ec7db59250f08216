import * as z from 'zod/mini';
import { END_REASONS } from '../../contract/history.ts';

/** One entry for an access level, from any source. */
export const levelSchema = z.object({
  id: z.string(),
  /** `unstated`: the provider gave no readable expiry, which proves nothing. `ended`: it said that access is over. */
  term: z.enum(['lifetime', 'dated', 'unstated', 'ended']),
  startsAt: z.nullable(z.number()),
  expiresAt: z.nullable(z.number()),
  inGrace: z.boolean(),
  renews: z.boolean(),
  store: z.nullable(z.string()),
  productId: z.nullable(z.string()),
  environment: z.nullable(z.string()),
  hasBillingIssue: z.optional(z.boolean()),
  /** What has ended it, or is about to, if the source says. */
  endReason: z.optional(z.enum(END_REASONS)),
  /** A paid purchase that the provider does not show, because it shows a sandbox purchase for the same level. */
  isBehindSandbox: z.optional(z.boolean()),
  /** Names the purchase that gave it: for Botsi, by its `tokenKey`. Null if none did, and absent if that is not known. */
  tokenKey: z.nullish(z.string()),
});

export type Level = z.infer<typeof levelSchema>;

/** An entry that the gateway itself gives. */
export const levelUntil = (id: string, expiresAt: number, store: string): Level & { expiresAt: number } => ({
  id,
  term: 'dated',
  startsAt: null,
  expiresAt,
  inGrace: false,
  renews: false,
  store,
  productId: null,
  environment: null,
});
