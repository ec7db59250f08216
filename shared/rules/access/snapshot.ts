// A snapshot is what the sources of access last said about one user. Times are epoch milliseconds, and each `asOf` is
// the moment at which the call to the provider began.

import * as z from 'zod/mini';
import { accessSchema } from '../../contract/access.ts';
import { accessChangeSchema } from '../../contract/history.ts';
import { PROVIDERS } from '../../contract/stores.ts';
import type { AdaptyFields } from './adapty/state.ts';
import type { BotsiFields } from './botsi/state.ts';
import type { ProvisionalState } from './provisional/state.ts';
import type { TemporaryState } from './temporary/grants.ts';

/** At the moment `at`, when `lastSubmittedAt` was as given, a check read `count` purchases and found none undecided. */
export const allSettledSchema = z.object({
  at: z.number(),
  lastSubmittedAt: z.number(),
  count: z.optional(z.number()),
});

/** The latest `access.changed` event about a user. A sync publishes a new one only if the levels differ from these. */
export const lastEventSchema = z.object({
  levels: z.array(accessSchema),
  /** Rises with every event about this user, so that a subscriber can put them in order. It is 0 before the first. */
  sequence: z.number(),
  occurredAt: z.number(),
  /** An event is stored before it is published, and this is false in between, so that a crash cannot lose it. */
  isPublished: z.boolean(),
  /** What the event changes, for the user's history. It is removed once the event is published. */
  changes: z.optional(z.array(accessChangeSchema)),
  /** While some of `levels` are provisional: what the event would have said without provisional access. */
  withoutProvisional: z.optional(z.array(accessSchema)),
});

/** When the user is next synced, and what that time is worked out from. */
export const syncScheduleSchema = z.object({
  /** Null when only a new write, such as a purchase, can change the user's access. */
  nextSyncAt: z.nullable(z.number()),
  syncedAt: z.number(),
  /** The last sync could not tell whether some level is active, so the next one comes soon. */
  hasUnknownLevel: z.boolean(),
  /** When the user last lost a level that could come back, as after a failed payment. Syncs go on for a while after it. */
  lostAt: z.optional(z.number()),
  /** The provider that gave no answer during the last sync. */
  waitingFor: z.nullable(z.enum(PROVIDERS)),
  /** Since when every call to that provider about this user has failed. Undefined if no call was made about this user. */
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

export interface Snapshot extends AdaptyFields, BotsiFields {
  readonly temporary?: TemporaryState | undefined;
  readonly provisional?: ProvisionalState | undefined;
  /** When one of the user's purchases was last sent or replayed. */
  readonly lastSubmittedAt?: number | undefined;
  readonly allSettled?: AllSettled | undefined;
  /** These three are absent until a sync has had something to store. */
  readonly lastEvent?: LastEvent | undefined;
  readonly syncSchedule?: SyncSchedule | undefined;
  /** Rises with every write of the two fields above, so that of two syncs that overlap only one can store its result. */
  readonly syncRevision?: number | undefined;
  /** A write has asked for a look that has yet to happen. Each such write leaves another value here. */
  readonly dirtyFlag?: string | undefined;
  /** Stored with a mark and with anything of Botsi's, because events name their user. */
  readonly customerUserId?: string | undefined;
  readonly erasedAt?: number | undefined;
}
