import * as z from 'zod/mini';
import { attemptErrorSchema } from './purchase.ts';
import { selfCheckSchema } from './self-check.ts';
import { PROVIDERS, STORES } from './stores.ts';
import { webhookStatusSchema } from './webhook.ts';

const storeStatusSchema = z.object({
  store: z.enum(STORES),
  state: z.enum(['up', 'down']),
  /** Null for a store that has never been down. */
  since: z.nullable(z.string()),
  /** Why it is down. Null while it is up. */
  last_error: z.nullable(attemptErrorSchema),
});

/** Each kind of call to a provider has a pause of its own. A recheck at Botsi counts as a profile read. */
export const CALL_KINDS = ['validations', 'profile_reads', 'relayed_calls'] as const;

const pauseStatusSchema = z.object({
  provider: z.enum(PROVIDERS),
  calls: z.enum(CALL_KINDS),
  since: z.string(),
  until: z.string(),
});

export const statusSchema = z.object({
  stores: z.array(storeStatusSchema),
  /** Only while a provider's `Retry-After` holds some calls back. */
  pauses: z.optional(z.array(pauseStatusSchema)),
  purchases: z.object({ pending: z.number(), dead_lettered: z.number(), oldest_pending_at: z.nullable(z.string()) }),
  /** Only when `events.url` or `appStore.forwardUrl` is set. */
  webhook: z.optional(webhookStatusSchema),
  /** Only for an hour after a self-check was started. */
  self_check: z.optional(selfCheckSchema),
});

export type CallKind = (typeof CALL_KINDS)[number];
export type PauseStatus = z.infer<typeof pauseStatusSchema>;
export type StoreStatus = z.infer<typeof storeStatusSchema>;
export type GatewayStatus = z.infer<typeof statusSchema>;
