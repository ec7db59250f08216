import * as z from 'zod/mini';
import { attemptErrorSchema } from './purchase.ts';
import { STORES } from './stores.ts';
import { webhookStatusSchema } from './webhook.ts';

const storeStatusSchema = z.object({
  store: z.enum(STORES),
  state: z.enum(['up', 'down']),
  /** Null for a store that has never been down. */
  since: z.nullable(z.string()),
  /** Why it is down. Null while it is up. */
  last_error: z.nullable(attemptErrorSchema),
});

export const statusSchema = z.object({
  stores: z.array(storeStatusSchema),
  purchases: z.object({ pending: z.number(), dead_lettered: z.number(), oldest_pending_at: z.nullable(z.string()) }),
  /** Only when `events.url` or `appStore.forwardUrl` is set. */
  webhook: z.optional(webhookStatusSchema),
});

export type StoreStatus = z.infer<typeof storeStatusSchema>;
export type GatewayStatus = z.infer<typeof statusSchema>;
