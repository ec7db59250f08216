// The shape of a snapshot: the one stored item per user that holds what each source last said, and the state of the
// user's events and syncs. Times are epoch milliseconds. Each source stores its answer with an `asOf`, which is when
// the call to the provider began, so that a change made during the call counts as later than the answer.
//
// Example: Ada buys `premium` through Paddle. The submission sets `lastSubmittedAt`. The validation stores her profile
// in `adapty` and sets `dirtyFlag`. The sync that follows stores `lastEvent` and `syncSchedule`, and clears the flag.

import * as z from 'zod/mini';
import { accessSchema } from '../../contract/access.ts';
import { accessChangeSchema, renewalChangeSchema } from '../../contract/history.ts';
import { PROVIDERS } from '../../contract/stores.ts';
import type { AdaptyFields } from './adapty/state.ts';
import type { BotsiFields } from './botsi/state.ts';
import type { ProvisionalState } from './provisional/state.ts';
import type { TemporaryState } from './temporary/grants.ts';

/**
 * Records that an access check read the user's purchases and found none undecided, so that later checks can answer "no"
 * without reading them again. `undecided-purchases.ts` decides how long that holds.
 */
export const allSettledSchema = z.object({
  /** When the check ran. */
  at: z.number(),
  /** The snapshot's `lastSubmittedAt` at that time, or 0. Once the two differ, a purchase has been submitted since. */
  lastSubmittedAt: z.number(),
  /**
   * How many purchase records the user had. A user with many has them read less often. Earlier releases did not store
   * it.
   */
  count: z.optional(z.number()),
});

/**
 * An entry of an event as it is stored. One that an earlier release stored lacks the fields about renewal. They stay
 * absent and do not become null, so that `events.ts` can tell that subscribers were never sent them.
 */
const publishedAccessSchema = z.extend(accessSchema, {
  product_id: z.nullish(z.string()),
  will_renew: z.nullish(z.boolean()),
  billing_issue: z.nullish(z.boolean()),
  trial: z.nullish(z.boolean()),
});
export type PublishedAccess = z.infer<typeof publishedAccessSchema>;

/**
 * The latest `access.changed` event about a user. A sync publishes a new one only if the active levels have changed.
 */
export const lastEventSchema = z.object({
  levels: z.array(publishedAccessSchema),
  /**
   * Rises with every event about this user, so that a subscriber can put them in order. It is 0 if syncs have run but
   * have had nothing to publish yet.
   */
  sequence: z.number(),
  occurredAt: z.number(),
  /** An event is stored before it is published, and this is false in between, so that a crash cannot lose it. */
  isPublished: z.boolean(),
  /** What the event changes, for the user's history. It is removed once the event is published. */
  changes: z.optional(z.array(accessChangeSchema)),
  /** Likewise. These have a field of their own, because earlier releases could not parse them in `changes`. */
  renewalChanges: z.optional(z.array(renewalChangeSchema)),
  /**
   * While some of `levels` are provisional: what the event would have said without provisional access. When that access
   * ends, the next event starts from these levels, so it takes away nothing that the user would have kept without it.
   */
  withoutProvisional: z.optional(z.array(publishedAccessSchema)),
});

/** When the user is next synced, and what that time is worked out from. */
export const syncScheduleSchema = z.object({
  /** Null when only a new write, such as a purchase, can change the user's access. */
  nextSyncAt: z.nullable(z.number()),
  syncedAt: z.number(),
  /** The last sync could not tell whether some level is active, so the next one comes soon. */
  hasUnknownLevel: z.boolean(),
  /**
   * When the user last lost a level that could come back, as after a failed payment. Syncs go on for a while after that
   * time, to notice if it does.
   */
  lostAt: z.optional(z.number()),
  /** The provider that gave no answer during the last sync. */
  waitingFor: z.nullable(z.enum(PROVIDERS)),
  /**
   * Since when every call to that provider about this user has failed. Undefined if the sync did not call it at all, as
   * when its circuit breaker was open.
   */
  failingSince: z.optional(z.number()),
});

export type LastEvent = z.infer<typeof lastEventSchema>;
export type SyncSchedule = z.infer<typeof syncScheduleSchema>;

/** What a sync stores. Both parts go in one write, so that an event is never stored without its next sync. */
export interface SyncState {
  readonly lastEvent: LastEvent;
  readonly syncSchedule: SyncSchedule;
}

export type AllSettled = z.infer<typeof allSettledSchema>;

/** Every field is optional, and a user with nothing stored has `{}`. The providers' folders define their own fields. */
export interface Snapshot extends AdaptyFields, BotsiFields {
  readonly temporary?: TemporaryState | undefined;
  readonly provisional?: ProvisionalState | undefined;
  /** When one of the user's purchases was last submitted or replayed. */
  readonly lastSubmittedAt?: number | undefined;
  readonly allSettled?: AllSettled | undefined;
  /** `lastEvent`, `syncSchedule` and `syncRevision` are absent until a sync has had something to store. */
  readonly lastEvent?: LastEvent | undefined;
  readonly syncSchedule?: SyncSchedule | undefined;
  /** Rises with every write of the two fields above, so that only one of two overlapping syncs stores its result. */
  readonly syncRevision?: number | undefined;
  /**
   * Present while a write is waiting for a sync. Each such write stores a new random value, so that a sync can tell
   * that the user was written to while it ran, and does not clear the flag for a change that it has not seen.
   */
  readonly dirtyFlag?: string | undefined;
  /**
   * Your backend's id for the user. The snapshot is stored under a hash of it, but an event must name its user. So
   * every write that may lead to an event stores the id too.
   */
  readonly customerUserId?: string | undefined;
  /**
   * When the user, or their Adapty profile, was last erased. The item outlives an erasure by at least an hour, so that
   * a provider call that began before this time cannot store the erased profile again.
   */
  readonly erasedAt?: number | undefined;
}
