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

/** At the moment `at`, when `lastSendAt` was as given, a check read `count` purchases and found none undecided. */
export const allSettledSchema = z.object({ at: z.number(), lastSendAt: z.number(), count: z.optional(z.number()) });

/** What subscribers to `access.changed` were last told about a user, and when the gateway will look at the user again. */
export const announcementSchema = z.object({
  /** Rises with every write. */
  revision: z.number(),
  /** These three make up the latest event. It stays here, to be published again, until `isPublished`. */
  levels: z.array(accessSchema),
  sequence: z.number(),
  occurredAt: z.number(),
  isPublished: z.boolean(),
  /** What that event changes, until it is published and the user's history has that. */
  changes: z.optional(z.array(accessChangeSchema)),
  /** While some of `levels` are provisional: what subscribers would have been told without those. */
  withoutProvisional: z.optional(z.array(accessSchema)),
  /** The last look could not tell whether some level is active. */
  isInDoubt: z.boolean(),
  /** When the user last lost a level that could come back. */
  lostAt: z.optional(z.number()),
  lookedAt: z.number(),
  lookAt: z.nullable(z.number()),
  /** The provider that could not be asked during the last look. */
  waitingFor: z.nullable(z.enum(PROVIDERS)),
  /** Since when every call to that provider about this user has failed. Undefined if the user waits without having been tried. */
  failingSince: z.optional(z.number()),
});

export type Announcement = z.infer<typeof announcementSchema>;
export type AllSettled = z.infer<typeof allSettledSchema>;

export interface Snapshot extends AdaptyFields, BotsiFields {
  readonly temporary?: TemporaryState | undefined;
  readonly provisional?: ProvisionalState | undefined;
  /** When one of the user's purchases was last sent or replayed. */
  readonly lastSendAt?: number | undefined;
  readonly allSettled?: AllSettled | undefined;
  readonly announcement?: Announcement | undefined;
  /** A write has asked for a look that has yet to happen. Each such write leaves another value here. */
  readonly mark?: string | undefined;
  /** Stored with a mark and with anything of Botsi's, because events name their user. */
  readonly customerUserId?: string | undefined;
  readonly erasedAt?: number | undefined;
}
