import { tokenKeyOf } from '../../../contract/purchase-id.ts';
import type { ProviderRequest } from '../../../contract/submission.ts';
import type { TokenUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import { applyAppleData, lacksSignature } from '../../../rules/access/app-store/proof.ts';
import { isRunningFor } from '../../../rules/access/app-store/state.ts';
import {
  applyBotsiAnswer,
  lastingTokenKeyOf,
  recordTransfer,
  showsPurchase,
} from '../../../rules/access/botsi/answer.ts';
import { productOf } from '../../../rules/access/botsi/payment.ts';
import { queryAt } from '../../../rules/access/level-status.ts';
import type { BotsiProfile, Validated } from '../../../rules/access/profile.ts';
import { wasReplayedSinceSubmission } from '../../../rules/purchases/operator-action.ts';
import type { PurchaseRecord } from '../../../rules/purchases/purchase-record.ts';
import { keepAppleData, readAppleData } from '../app-store/keep-data.ts';
import { measureBotsiBuyer } from '../metrics.ts';
import { type SnapshotPorts, userNamed } from '../request-sync.ts';
import { areOneBuyer, buyerOf, followLink, linkBotsiProfile, passToUser } from './link-profile.ts';
import { updateBotsiState } from './update-state.ts';

/** Stores the answer to a create-profile call. A new profile's empty list of levels says nothing about the user. */
export async function saveCreatedProfile(ports: SnapshotPorts, profile: BotsiProfile, readAt: number): Promise<void> {
  const answer = { profile, readAt, receivedAt: ports.now() };
  await linkBotsiProfile(ports, profile);
  if (!profile.customerUserId || !profile.levels?.length) return;
  await updateBotsiState(ports, userNamed(profile.customerUserId), (state) =>
    applyBotsiAnswer(state, answer, ports.settings),
  );
}

/** Takes a purchase from whichever of two users had it validated first. */
async function transfer(ports: SnapshotPorts, tokenKey: string, one: TokenUser, other: TokenUser): Promise<void> {
  if (await areOneBuyer(ports, one.userKey, other.userKey)) return;
  const [earlier, later] = one.validatedAt <= other.validatedAt ? [one, other] : [other, one];
  const loser = { userKey: await followLink(ports, earlier.userKey) };
  await updateBotsiState(ports, loser, (state) => recordTransfer(state, tokenKey, later.validatedAt));
}

/** An unsigned send can name any original transaction, so Apple's word on that counts first. */
async function withTrueOriginal(
  ports: Uses<'appleData'>,
  { store, signed }: PurchaseRecord,
  request: ProviderRequest,
): Promise<ProviderRequest> {
  if (store !== 'app_store' || !ports.settings.appStore || signed) return request;
  const [id = ''] = request.tokens;
  const originalId = await ports.appleData.getOriginalOf(tokenKeyOf(store, id));
  return originalId ? { ...request, tokens: [id, originalId] } : request;
}

/** Stores Botsi's answer to a caller's purchase. It is safe to repeat. */
export async function saveBotsiBuyer(
  ports: SnapshotPorts & Uses<'tokenUsers' | 'appleData'>,
  record: PurchaseRecord,
  { request: submitted, profile, readAt }: Validated,
): Promise<void> {
  if (profile?.provider !== 'botsi') return;
  const { settings } = ports;
  const receivedAt = ports.now();
  const { store, submittedAt = record.openedAt, fixedProductId } = record;
  const request = await withTrueOriginal(ports, record, submitted);
  const tokenKey = lastingTokenKeyOf({ store, request });
  const signed = record.signed?.transaction;
  const productId = signed?.productId ?? fixedProductId ?? profile.bought?.productId ?? null;
  const isConsumable = productOf(settings, productId)?.accessLevel === null;
  const hearsApple = store === 'app_store' && settings.appStore !== undefined && (signed || !isConsumable);
  const transactions = signed ? [{ ...signed, wasPaid: signed.wasPaid || profile.paid === true }] : [];

  await linkBotsiProfile(ports, profile);
  // When a request names a profile, Botsi may go by that, so the user in its answer is the one who got the purchase.
  const customerUserId = (record.profileId && profile.customerUserId) || record.customerUserId;
  const buyer = await buyerOf(ports, record.id, customerUserId);
  const [former, appleData] = await Promise.all([
    isConsumable ? undefined : ports.tokenUsers.getTokenUser(tokenKey),
    hearsApple ? keepAppleData(ports, { originalId: request.tokens.at(-1) ?? '', data: { transactions } }) : undefined,
    !isConsumable && (hearsApple || store === 'play_store') && ports.tokenUsers.addUserOfToken(tokenKey, buyer.userKey),
  ]);
  const isFirst = !former && record.kind === 'validation';
  const isReplay = wasReplayedSinceSubmission(record);
  const validation = { store, request, submittedAt, isFirst, fixedProductId, isReplay, signed, appleData };
  let saved = await updateBotsiState(ports, buyer, (state) =>
    applyBotsiAnswer(state, { profile, readAt, receivedAt, validation }, settings),
  );
  // A notification that has come since the data was read may have found the purchase not yet in the snapshot.
  if (hearsApple && !isConsumable) {
    const latest = await readAppleData(ports, tokenKey);
    saved = await updateBotsiState(ports, buyer, (state) => applyAppleData(state, tokenKey, latest), saved);
  }
  // The profile may have been linked to its user since the buyer was looked up.
  if (saved.linkedUserKey) await passToUser(ports, saved, { userKey: saved.linkedUserKey });
  measureBotsiBuyer(ports, record, request, profile);

  if (isConsumable || lacksSignature(settings, store, signed !== undefined)) return;
  const isAnothers = former !== undefined && former.userKey !== buyer.userKey;
  const isGiven =
    showsPurchase(profile, store, receivedAt) || isRunningFor(saved.botsi, tokenKey, queryAt(receivedAt, settings));
  if (isAnothers && !isGiven) return;
  const latest = { userKey: buyer.userKey, validatedAt: readAt };
  // The former user loses it first, so that a crash in between is made good by a retry.
  if (isAnothers && settings.botsi.sharing === 'transfer') await transfer(ports, tokenKey, former, latest);
  await ports.tokenUsers.saveTokenUser(tokenKey, latest);
}
