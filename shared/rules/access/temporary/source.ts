import * as z from 'zod/mini';
import type { Level } from '../level.ts';
import type { Source } from '../source.ts';
import type { TemporaryGrant } from './grants.ts';
import { runningGrants, temporaryStateSchema } from './grants.ts';

const STORE = 'gateway';

const attributesSchema = z.object({ temporaryAccess: z.optional(temporaryStateSchema) });

const levelOf = ({ levelId, expiresAt }: TemporaryGrant): Level => ({
  id: levelId,
  term: 'dated',
  startsAt: null,
  expiresAt,
  inGrace: false,
  renews: false,
  store: STORE,
  productId: null,
  environment: null,
});

export const temporarySource: Source = {
  ownStore: STORE,

  // A grant that has run out leaves no entry behind.
  report: ({ temporary }, { askedAt }) => ({
    statuses: runningGrants(temporary, askedAt).map((grant) => ({
      level: levelOf(grant),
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
