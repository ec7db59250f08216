import * as z from 'zod/mini';
import { levelUntil } from '../level.ts';
import type { Source } from '../source.ts';
import { runningGrants, TEMPORARY_STORE, temporaryStateSchema } from './grants.ts';

const attributesSchema = z.object({ temporaryAccess: z.optional(temporaryStateSchema) });

export const temporarySource: Source = {
  ownStore: TEMPORARY_STORE,

  // A grant that has run out leaves no entry behind.
  report: ({ temporary }, { askedAt }) => ({
    statuses: runningGrants(temporary, askedAt).map(({ levelId, expiresAt }) => ({
      level: levelUntil(levelId, expiresAt, TEMPORARY_STORE),
      reason: 'unexpired',
      asOf: askedAt,
      stale: false,
    })),
    doubts: [],
  }),
  mayGive: () => false,
  freshness: () => ({ mustBeAsked: false }),
  lookTimes: () => [],

  attributes: Object.keys(attributesSchema.shape),
  load: (item) => ({ temporary: attributesSchema.parse(item).temporaryAccess }),
  isEmpty: ({ temporary }, now) => runningGrants(temporary, now).length === 0,
};
