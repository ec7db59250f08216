// How the CLI and the console give access. It is not part of the package. A grant replaces the level's entry at Adapty,
// which does not promise to keep the longer of the two. So they first read what the user has.
import { type AdaptyLevel, readAdaptyLevels } from '../shared/contract/adapty-levels.ts';
import { isSandbox } from '../shared/contract/lenient-fields.ts';
import { isUnknownProfile as isUnknownProfileAnswer } from '../shared/contract/provider-errors.ts';
import { toIso } from '../shared/lib/time.ts';
import { GatewayError, type Identity, type PurchaseGatewayClient } from './client.ts';

export const FOR_LIFE = Number.POSITIVE_INFINITY;

const ANY_AGE_SECONDS = 365 * 86_400;

/** A time for which a user has a level. */
interface Term {
  readonly start: number;
  readonly end: number;
}

const termOf = ({ startsAt, expiresAt }: AdaptyLevel): Term => ({ start: startsAt ?? 0, end: expiresAt ?? FOR_LIFE });

/** Whether anything was changed, and when the user's access now ends. */
export interface GrantResult {
  readonly granted: boolean;
  readonly end: number;
}

export const asExpiry = (end: number): string | null => (end === FOR_LIFE ? null : toIso(end));

export const isUnknownProfile = (error: unknown): boolean =>
  error instanceof GatewayError && isUnknownProfileAnswer(error);

/** The terms for which the user has the level at Adapty. Their profile is created if there is none. */
async function currentTerms(client: PurchaseGatewayClient, userId: string, levelId: string): Promise<Term[]> {
  const profile = await client.getProfile(userId).catch((error) => {
    if (!isUnknownProfile(error)) throw error;
    return client.createProfile(userId, { installation_meta: { device_id: crypto.randomUUID() } });
  });
  const levels = readAdaptyLevels({ data: profile })?.levels.filter(({ id }) => id === levelId);
  if (!levels || levels.some(({ term }) => term === 'unstated'))
    throw new Error("Adapty's answer does not say when the current access ends, so a grant could shorten it.");

  const paid = levels.filter((level) => !isSandbox(level));
  if (paid.length === levels.length) return levels.map(termOf);
  // A sandbox purchase counts only if it is seen to give access. Temporary or provisional access would hide that it
  // does not.
  const { reason, store, provisional } = await client.checkAccess(userId, levelId);
  return (reason === 'sandbox' || store === 'gateway' || provisional ? paid : levels).map(termOf);
}

/** Grants the level until `wanted`, unless the user has it for that long already. `now` is the gateway's time. */
export async function grantWithoutShortening(
  client: PurchaseGatewayClient,
  userId: string,
  levelId: string,
  wanted: number,
  now: number,
): Promise<GrantResult> {
  const longer = (await currentTerms(client, userId, levelId)).filter(({ end }) => end >= wanted);
  const end = Math.max(wanted, ...longer.map((term) => term.end));
  if (longer.some(({ start }) => start <= now)) return { granted: false, end };
  if (end > wanted)
    throw new Error(
      `The user has ${levelId} from a future date, and this grant would cut it short. Grant at least as long.`,
    );

  await client.grantAccess(userId, { access_level_id: levelId, expires_at: asExpiry(wanted) });
  return { granted: true, end };
}

/** The same for temporary access, of which a later one would replace an earlier one. */
export async function giveWithoutShortening(
  client: PurchaseGatewayClient,
  userId: string,
  levelId: string,
  wanted: number,
): Promise<GrantResult> {
  const running = (await client.listTemporaryAccess(userId)).find((each) => each.access_level_id === levelId);
  const current = running ? Date.parse(running.expires_at) : 0;
  if (current >= wanted) return { granted: false, end: current };
  await client.giveTemporaryAccess(userId, levelId, { expires_at: toIso(wanted) });
  return { granted: true, end: wanted };
}

/**
 * Whether the name may be a typing mistake, which temporary access would accept without a word. With the setting
 * `accessLevels`, the gateway refuses those itself.
 */
export async function isUnfamiliarLevel(
  client: PurchaseGatewayClient,
  { access_levels, product_levels }: Identity,
  userId: string,
  levelId: string,
): Promise<boolean> {
  if (access_levels || product_levels.includes(levelId)) return false;
  // A batch of one, because it reports "unknown" as an answer, where a single check's 503 would count towards an alarm.
  const [result] = await client.checkAccessBatch([userId], levelId, { maxAge: ANY_AGE_SECONDS });
  return !result?.access || result.access.reason === 'none';
}
