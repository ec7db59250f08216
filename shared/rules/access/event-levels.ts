// Decides which levels the next `access.changed` event lists. Subscribers replace their copy with that list, so a level
// is published as lost only when the gateway is sure. A wrong loss would lock out someone who has paid.
//
// Example: Ada's last event says that `premium` is active. If Adapty shows that it has lapsed, the next event lists it
// as inactive. If Adapty is down, the level stays active and no loss is published, however long the outage lasts.

import { decideAccess, type ReadPurchases } from './decide-access.ts';
import { hasActive, lostBetween, syncStateOf } from './events.ts';
import type { LevelStatus } from './level-status.ts';
import { mergeResults, statusesIn } from './merge.ts';
import type { AccessQuery } from './query.ts';
import type { LastEvent, PublishedAccess, Snapshot } from './snapshot.ts';
import type { UnknownReason } from './source.ts';
import type { EvaluatedSource } from './sources.ts';
import { toAccess } from './to-access.ts';

export interface EventLevels extends Pick<LastEvent, 'levels' | 'withoutProvisional'> {
  /** The sync could not tell whether some level is active, so another must follow soon. */
  readonly hasUnknownLevel: boolean;
}

/**
 * Decides each level in the results or in the last event by itself. A level is taken away only on a current "no".
 * Leaving out a level that is merely unknown would take it away too.
 */
async function levelsAfter(
  lastPublished: readonly PublishedAccess[],
  query: AccessQuery,
  results: readonly EvaluatedSource[],
  readPurchases: ReadPurchases,
): Promise<EventLevels> {
  const { statuses, hasFailure, mayRenewAtRefresh } = mergeResults(results, query);

  /** An `entry` of undefined leaves the level out of the event. */
  async function decideLevel(id: string): Promise<{ entry: PublishedAccess | undefined; isUnknown: boolean }> {
    const published = lastPublished.find(({ access_level_id }) => access_level_id === id);

    // Decide the level as an access check would, but count only the unknown reasons that could concern this level. A
    // pending App Store purchase of coins must not hold back the event that `premium` is lost.
    const possibleLoss = statuses.find(({ level }) => level.id === id)?.level ?? {
      id,
      store: published?.store ?? null,
    };
    const concernsLevel = (unknownReason: UnknownReason) => unknownReason.isAbout?.(possibleLoss) ?? true;
    const decision = await decideAccess({ ...query, levelId: id }, results, readPurchases, concernsLevel);
    const answer = decision.outcome === 'known' && 'active' in decision.data ? decision.data : undefined;

    // A "no" is not current while any provider is failing, since that provider might give the level. Nor is a stale
    // one that the next refresh may turn into a renewal.
    const isNoCurrent = !hasFailure && !(answer?.stale && mayRenewAtRefresh);
    // The reason `none` means that no source has an entry for the level.
    if (answer && (answer.active || isNoCurrent))
      return { entry: answer.reason === 'none' ? undefined : answer, isUnknown: false };

    // Otherwise the level keeps its last published entry. A "no" that is merely not current needs no early sync if
    // subscribers do not believe the level to be active anyway.
    return { entry: published && { ...published, stale: true }, isUnknown: published?.active === true || !answer };
  }

  const ids = new Set([...statuses.map(({ level }) => level.id), ...lastPublished.map((each) => each.access_level_id)]);
  const decided = await Promise.all([...ids].sort().map(decideLevel));
  return {
    levels: decided.flatMap(({ entry }) => entry ?? []),
    hasUnknownLevel: decided.some(({ isUnknown }) => isUnknown),
  };
}

/** The levels whose best entry is provisional. */
const provisionalIn = (statuses: readonly LevelStatus[]): PublishedAccess[] =>
  statuses.filter(({ isProvisional }) => isProvisional).map(toAccess);

/** Whether the user has a provisional level that the last event does not show as active. */
export const hasUnpublishedProvisional = (snapshot: Snapshot, query: AccessQuery): boolean =>
  lostBetween(provisionalIn(statusesIn(snapshot, query)), syncStateOf(snapshot).lastEvent.levels).length > 0;

/**
 * The levels that the next event lists. They are first worked out from the confirmed entries alone, and the provisional
 * ones are then laid over them. `lastConfirmed` is the last event's list without that layer. Keeping the two apart has
 * two effects:
 *
 * - A provisional level disappears as soon as it ends. A confirmed one is kept while it is unknown, so a provisional
 *   one would otherwise last for the whole of an outage.
 * - When it disappears, the confirmed entry beneath it shows again, so the user loses nothing that they would have
 *   kept.
 */
export async function levelsToPublish(
  lastConfirmed: readonly PublishedAccess[],
  query: AccessQuery,
  results: readonly EvaluatedSource[],
  readPurchases: ReadPurchases,
): Promise<EventLevels> {
  const confirmedResults = results.map((result) => ({
    ...result,
    statuses: result.statuses.filter(({ isProvisional }) => !isProvisional),
  }));
  const confirmed = await levelsAfter(lastConfirmed, query, confirmedResults, readPurchases);
  const provisional = provisionalIn(mergeResults(results, query).statuses);
  if (provisional.length === 0) return confirmed;

  const levels = [
    ...confirmed.levels.filter(({ access_level_id }) => !hasActive(provisional, access_level_id)),
    ...provisional,
  ].sort((a, b) => (a.access_level_id < b.access_level_id ? -1 : 1));
  return { ...confirmed, levels, withoutProvisional: confirmed.levels };
}
