import * as z from 'zod/mini';
import type { Settings } from '../../../contract/settings.ts';
import { providerOf } from '../../../contract/stores.ts';
import { MINUTE, SECOND } from '../../../lib/time.ts';
import { nextTryAt } from '../backing-off.ts';
import { type Level, levelUntil } from '../level.ts';
import type { Question } from '../level-status.ts';
import type { Snapshot } from '../snapshot.ts';
import type { Source } from '../source.ts';
import { type ProvisionalGrant, provisionalStateSchema } from './state.ts';

/** How long the provider has, after it has validated a purchase, to show the level. */
export const HANDOVER_MS = 15 * MINUTE;
/** A look does not read a profile again that is less than a minute old. */
const LAST_READ_MS = HANDOVER_MS - MINUTE;

const attributesSchema = z.object({ provisionalAccess: z.optional(provisionalStateSchema) });

const grantsIn = ({ provisional }: Snapshot): ProvisionalGrant[] => provisional?.grants ?? [];

function limitOf({ sentAt, signed }: ProvisionalGrant, { provisional }: Snapshot, { access }: Settings): number {
  if (signed && access.provisionalSeconds > 0)
    return Math.min(signed.expiresAt ?? Number.POSITIVE_INFINITY, sentAt + access.staleSeconds * SECOND);
  return Math.min(sentAt, provisional?.startedAt ?? sentAt) + access.provisionalSeconds * SECOND;
}

export function endOf(grant: ProvisionalGrant, snapshot: Snapshot, { askedAt, settings }: Question): number {
  const { store, validatedAt } = grant;
  const limit = limitOf(grant, snapshot, settings);
  if (validatedAt === undefined) return limit;
  // Botsi's answer to a validation says what the user has. Adapty may say so only in a later profile, and be down by then.
  const hasSpoken = providerOf(store) === 'botsi' || (snapshot.adapty?.asOf ?? 0) >= validatedAt + LAST_READ_MS;
  const handoverEnd = Math.min(limit, validatedAt + HANDOVER_MS);
  return hasSpoken || askedAt < handoverEnd ? handoverEnd : limit;
}

/** With those that have run out since the snapshot was last reviewed. */
export const provisionalLevelsIn = (snapshot: Snapshot, question: Question): (Level & { expiresAt: number })[] =>
  grantsIn(snapshot).flatMap((grant) =>
    grant.levels.map((id) => ({
      ...levelUntil(id, endOf(grant, snapshot, question), grant.store),
      environment: grant.environment,
    })),
  );

export const provisionalSource: Source = {
  report: (snapshot, question) => ({
    statuses: provisionalLevelsIn(snapshot, question)
      .filter(({ expiresAt }) => expiresAt > question.askedAt)
      .map((level) => ({ level, reason: 'unexpired', asOf: question.askedAt, stale: false, isProvisional: true })),
    doubts: [],
  }),
  mayGive: () => false,
  // Once the purchase is validated, the provider's own answer is wanted as soon as there is one.
  freshness: (snapshot) => ({ mustBeAsked: grantsIn(snapshot).some(({ validatedAt }) => validatedAt !== undefined) }),
  lookTimes: () => [],
  // The looks before the end find a late level, and a verdict that a crash has kept from reaching the snapshot.
  deadlines: (snapshot, question) =>
    grantsIn(snapshot).flatMap((grant) => [
      endOf(grant, snapshot, question),
      nextTryAt(grant.validatedAt ?? grant.sentAt, question.askedAt),
    ]),

  attributes: Object.keys(attributesSchema.shape),
  load: (item) => ({ provisional: attributesSchema.parse(item).provisionalAccess }),
  isEmpty: (snapshot) => grantsIn(snapshot).length === 0,
};
