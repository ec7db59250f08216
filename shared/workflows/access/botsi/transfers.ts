// Keeps track of which user a Botsi purchase belongs to. Each token has a last validated user. With the setting
// `botsi.sharing: "transfer"`, the purchase is that user's alone, and a recheck for anyone else would move it back at
// Botsi. `rules/access/botsi/transfer.ts` says when it changes hands. There are three ways in:
//
// - A validation calls `recordValidatedUser`, which normally completes the transfer.
// - A sync calls `completeTransfers`, for a purchase that began to give its new user access only later.
// - A recheck calls `transferTimeOf` first, in case a crash kept the loss out of the old user's snapshot.

import type { LastValidatedUser } from '../../../ports/access.ts';
import type { Uses } from '../../../ports/ports.ts';
import type { BotsiPurchase, BotsiState } from '../../../rules/access/botsi/state.ts';
import {
  purchasesGivingAccess,
  recordTransfer,
  type Standing,
  standingIn,
  wasValidatedAfter,
} from '../../../rules/access/botsi/transfer.ts';
import { queryAt } from '../../../rules/access/query.ts';
import type { SnapshotPorts } from '../request-sync.ts';
import { areOneBuyer, followLink } from './link-profile.ts';
import { updateBotsiState } from './update-state.ts';

type TransferPorts = SnapshotPorts & Uses<'tokenUsers'>;

/**
 * The token's last validated user, if that is someone else. One person can be named by user id and by Botsi profile.
 */
async function otherUserOf(
  ports: TransferPorts,
  tokenKey: string,
  userKey: string,
): Promise<LastValidatedUser | undefined> {
  const latest = await ports.tokenUsers.getLastValidatedUser(tokenKey);
  return latest && !(await areOneBuyer(ports, latest.userKey, userKey)) ? latest : undefined;
}

/**
 * Takes the purchase from whichever of two users it was validated for first, and records `buyer` as its last validated
 * user unless that is the other. The buyer can be the one to lose it, because overlapping validations finish in any
 * order.
 *
 * The loss is stored first. In the other order, a retry after a crash would no longer know who the previous user was,
 * and both would keep the purchase.
 */
async function transfer(
  ports: TransferPorts,
  tokenKey: string,
  previous: LastValidatedUser,
  buyer: LastValidatedUser,
): Promise<void> {
  const [earlier, later] = previous.validatedAt <= buyer.validatedAt ? [previous, buyer] : [buyer, previous];
  const loser = { userKey: await followLink(ports, earlier.userKey) };
  await updateBotsiState(ports, loser, (state) => recordTransfer(state, tokenKey, later.validatedAt, ports.settings));
  await ports.tokenUsers.saveLastValidatedUser(tokenKey, buyer);
}

/** What a purchase comes to for the user with this key, or for the user of the Botsi profile with this key. */
export async function standingFor(ports: Uses<'snapshots'>, key: string, tokenKey: string): Promise<Standing> {
  const { botsi } = await ports.snapshots.get(await followLink(ports, key));
  return standingIn(botsi, tokenKey, queryAt(ports.now(), ports.settings));
}

/**
 * Records that Botsi has validated a submission for `buyer`. `previous` is the token's last validated user until now,
 * and `standing` is what the purchase comes to for the buyer.
 */
export async function recordValidatedUser(
  ports: TransferPorts,
  tokenKey: string,
  previous: LastValidatedUser | undefined,
  buyer: LastValidatedUser,
  standing: Standing,
): Promise<void> {
  const isShared = ports.settings.botsi.sharing === 'share';
  if (!previous || previous.userKey === buyer.userKey) return ports.tokenUsers.saveLastValidatedUser(tokenKey, buyer);

  // Botsi can accept a token without giving anything for it. The previous user then keeps whatever access they have.
  const isTakenFromNobody = async () =>
    !isShared && (standing === 'over' || (await standingFor(ports, previous.userKey, tokenKey)) !== 'gives_access');
  const changesHands = standing === 'gives_access' || (standing !== 'disputed' && (await isTakenFromNobody()));
  if (!changesHands) return;

  if (isShared || (await areOneBuyer(ports, previous.userKey, buyer.userKey)))
    return ports.tokenUsers.saveLastValidatedUser(tokenKey, buyer);
  return transfer(ports, tokenKey, previous, buyer);
}

/** Takes from its previous user each purchase that was validated for this user later, and now gives them access. */
export async function completeTransfers(
  ports: TransferPorts,
  userKey: string,
  state: BotsiState | undefined,
): Promise<void> {
  const { settings } = ports;
  if (!state || settings.botsi.sharing === 'share') return;

  for (const purchase of purchasesGivingAccess(state, queryAt(ports.now(), settings))) {
    const previous = await otherUserOf(ports, purchase.tokenKey, userKey);
    if (previous && wasValidatedAfter(purchase, previous.validatedAt, settings))
      await transfer(ports, purchase.tokenKey, previous, { userKey, validatedAt: ports.now() });
  }
}

/** When Botsi transferred the purchase from this user to another, or undefined if it has not. */
export async function transferTimeOf(
  ports: TransferPorts,
  userKey: string,
  purchase: BotsiPurchase,
): Promise<number | undefined> {
  if (ports.settings.botsi.sharing === 'share') return undefined;

  const other = await otherUserOf(ports, purchase.tokenKey, userKey);
  return other && !wasValidatedAfter(purchase, other.validatedAt, ports.settings) ? other.validatedAt : undefined;
}
