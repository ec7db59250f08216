// Stores what Botsi has answered to a validation, or to the creation of a profile. Botsi has no call that reads a
// profile, so the snapshot's Botsi state is built from these answers.
//
// `attempt-validation.ts` calls `saveBotsiBuyer`, at the end of this file, whose steps are:
//
// 1. Work out which token and product the purchase is for, and who its buyer is.
// 2. Store any transaction that Apple has signed, and add the buyer to the token's users, so that the store's
//    notifications find them.
// 3. Store the purchase and Botsi's answer in the buyer's snapshot.
// 4. Catch up with a notification, or a link between profile and user, that arrived during step 3.
// 5. Record the buyer as the token's last validated user. If Botsi transfers purchases, the previous one loses it.
//
// These are separate writes, and each is safe to repeat. The purchase is settled only after all of them, so after a
// crash it is still pending, and its retry makes them again.

import type { Uses } from '../../../ports/ports.ts';
import { applyAppleData, lacksSignature } from '../../../rules/access/app-store/proof.ts';
import { applyBotsiAnswer, lastingTokenKeyOf, showsPurchase } from '../../../rules/access/botsi/answer.ts';
import { isConsumable } from '../../../rules/access/botsi/products.ts';
import { standingIn } from '../../../rules/access/botsi/transfer.ts';
import type { BotsiProfile, Validated } from '../../../rules/access/profile.ts';
import { queryAt } from '../../../rules/access/query.ts';
import { wasReplayedSinceSubmission } from '../../../rules/purchases/operator-action.ts';
import type { PurchaseRecord } from '../../../rules/purchases/purchase-record.ts';
import { keepAppleData, readAppleData } from '../app-store/keep-data.ts';
import { withTrueOriginal } from '../app-store/submitted-transaction.ts';
import { measureBotsiBuyer } from '../metrics.ts';
import { type SnapshotPorts, userNamed } from '../request-sync.ts';
import { buyerOf, linkBotsiProfile, passToUser } from './link-profile.ts';
import { recordValidatedUser } from './transfers.ts';
import { updateBotsiState } from './update-state.ts';

/**
 * Stores Botsi's answer to a call, begun at `readAt`, that created a profile. It links the profile to its user, and
 * stores any levels. An empty list is not stored, because a new profile's empty list says nothing about what the user
 * has bought.
 */
export async function saveCreatedProfile(ports: SnapshotPorts, profile: BotsiProfile, readAt: number): Promise<void> {
  const answer = { profile, readAt, receivedAt: ports.now() };
  await linkBotsiProfile(ports, profile);
  if (!profile.customerUserId || !profile.levels?.length) return;
  await updateBotsiState(ports, userNamed(profile.customerUserId), (state) =>
    applyBotsiAnswer(state, answer, ports.settings),
  );
}

/**
 * Stores Botsi's answer to a validation that began at `readAt`. It throws unless all is stored, and is safe to repeat.
 */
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
  // The key is that of Google's token or Apple's original transaction, which both stay the same through renewals.
  const tokenKey = lastingTokenKeyOf({ store, request });
  const signed = record.signed?.transaction;
  // Trust Apple's signature first, then the product that an earlier validation has fixed, and only then the request.
  const productId = signed?.productId ?? fixedProductId ?? profile.bought?.productId ?? null;
  // The setting `botsi.products` maps a consumable to the level null. It gives no access, so its users are not tracked.
  const givesNoLevel = isConsumable(settings, productId);
  const usesAppleData = store === 'app_store' && settings.appStore !== undefined && (signed || !givesNoLevel);
  const transactions = signed ? [{ ...signed, wasPaid: signed.wasPaid || profile.paid === true }] : [];

  await linkBotsiProfile(ports, profile);
  // When a request names a profile, Botsi may go by that profile and not by the request's user id. The user in Botsi's
  // answer is then the one who got the purchase.
  const customerUserId = (record.profileId && profile.customerUserId) || record.customerUserId;
  const buyer = await buyerOf(ports, record.id, customerUserId);
  const followsNotifications = !givesNoLevel && (usesAppleData || store === 'play_store');
  const [previousUser, appleData] = await Promise.all([
    givesNoLevel ? undefined : ports.tokenUsers.getLastValidatedUser(tokenKey),
    usesAppleData
      ? keepAppleData(ports, { originalId: request.tokens.at(-1) ?? '', data: { transactions } })
      : undefined,
    followsNotifications && ports.tokenUsers.addUserOfToken(tokenKey, buyer.userKey),
  ]);
  // `isFirst` means that the token has never been validated for anyone, so that this may be the start of a free trial.
  const isFirst = !previousUser && record.kind === 'validation';
  const isReplay = wasReplayedSinceSubmission(record);
  const validation = {
    store,
    request,
    submittedAt,
    firstSubmittedAt: record.createdAt,
    isFirst,
    fixedProductId,
    isReplay,
    signed,
    appleData,
  };
  let saved = await updateBotsiState(ports, buyer, (state) =>
    applyBotsiAnswer(state, { profile, readAt, receivedAt, validation }, settings),
  );
  // A notification from Apple may have come since its data was read above, and found the purchase not yet in the
  // snapshot. Read the data once more, or a refund that arrived just then would be missed.
  if (usesAppleData && !givesNoLevel) {
    const latest = await readAppleData(ports, tokenKey);
    saved = await updateBotsiState(ports, buyer, (state) => applyAppleData(state, tokenKey, latest), saved);
  }
  // If the buyer is a Botsi profile, it may have been linked to its user since `buyerOf` ran. Copy the purchase to that
  // user.
  if (saved.linkedUserKey) await passToUser(ports, saved, { userKey: saved.linkedUserKey });
  measureBotsiBuyer(ports, record, request, profile);

  // The rest is step 5. Under the setting `appStore.requireSigned`, an unsigned purchase takes nothing from another
  // user.
  if (givesNoLevel || lacksSignature(settings, store, signed !== undefined)) return;
  const standing = showsPurchase(profile, store, receivedAt)
    ? 'gives_access'
    : standingIn(saved.botsi, tokenKey, queryAt(receivedAt, settings));
  await recordValidatedUser(ports, tokenKey, previousUser, { userKey: buyer.userKey, validatedAt: readAt }, standing);
}
