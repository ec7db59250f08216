// The answer to `GET /v1/status`, which shows an operator the outages, the pauses, the backlog, and when
// purchases and notifications last got through.

import * as z from 'zod/mini';
import { attemptErrorSchema } from './purchase.ts';
import { selfCheckSchema } from './self-check.ts';
import { PROVIDERS, STORES } from './stores.ts';
import { webhookStatusSchema } from './webhook.ts';

const storeStatusSchema = z.object({
  store: z.enum(STORES),
  state: z.enum(['up', 'down']),
  /** When the store last went down or came back. Null for a store that has never been down. */
  since: z.nullable(z.string()),
  /** The error that shows why the store is down. Null while it is up. */
  last_error: z.nullable(attemptErrorSchema),
  /**
   * About when the provider last accepted one of the store's purchases. Null if none is on record, and absent from the
   * answer of an earlier release.
   */
  last_validated_at: z.optional(z.nullable(z.string())),
});

/** The senders of notifications. Adapty sends those about Paddle and Stripe. */
export const NOTIFIERS = ['adapty', 'app_store', 'play_store'] as const;

const notificationStatusSchema = z.object({
  from: z.enum(NOTIFIERS),
  /** About when a notification with the right key or signature last arrived. Null if none is on record. */
  last_heard_at: z.nullable(z.string()),
  /**
   * Present only for the App Store, once a notification in Apple's version 1 format has been refused. That format is
   * unsigned, so anyone could have sent it.
   */
  last_version_1_at: z.optional(z.string()),
});

/**
 * The kinds of call to a provider. Each kind has a pause of its own, so that a `Retry-After` on one does not stop the
 * others. A recheck at Botsi counts as a profile read.
 */
export const CALL_KINDS = ['validations', 'profile_reads', 'relayed_calls'] as const;

const pauseStatusSchema = z.object({
  provider: z.enum(PROVIDERS),
  calls: z.enum(CALL_KINDS),
  since: z.string(),
  until: z.string(),
});

export const statusSchema = z.object({
  /** The gateway's own time, from which to measure how old the other times are. An earlier release omits it. */
  as_of: z.optional(z.string()),
  stores: z.array(storeStatusSchema),
  /** One entry for each sender whose route is deployed. An earlier release omits the list. */
  notifications: z.optional(z.array(notificationStatusSchema)),
  /** Present only while a provider's `Retry-After` holds some calls back. */
  pauses: z.optional(z.array(pauseStatusSchema)),
  purchases: z.object({ pending: z.number(), dead_lettered: z.number(), oldest_pending_at: z.nullable(z.string()) }),
  /** Present only when `events.url` or `appStore.forwardUrl` is set. */
  webhook: z.optional(webhookStatusSchema),
  /** Which background functions have shown `doctor --deep` that they run. Present for an hour after it started. */
  self_check: z.optional(selfCheckSchema),
});

export type CallKind = (typeof CALL_KINDS)[number];
export type Notifier = (typeof NOTIFIERS)[number];
export type NotificationStatus = z.infer<typeof notificationStatusSchema>;
export type PauseStatus = z.infer<typeof pauseStatusSchema>;
export type StoreStatus = z.infer<typeof storeStatusSchema>;
export type GatewayStatus = z.infer<typeof statusSchema>;
