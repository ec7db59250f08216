// What to do about a purchase. A command is suggested only where the gateway would accept it and it could help.

import type { Purchase } from '../../client/client.ts';
import { type AttemptError, latestSubmission, type TokenOwner, wasDismissed } from '../../shared/contract/purchase.ts';
import { userKeyInId } from '../../shared/contract/purchase-id.ts';
import { providerNameOf } from '../../shared/contract/store-names.ts';
import { OWNERSHIP_ERROR } from '../../shared/rules/purchases/state-machine.ts';
import { mayBeOurFault } from '../../shared/rules/purchases/verdict.ts';
import type { Advice } from '../advice.ts';
import { shortTime } from '../output.ts';
import { describeOwner } from './wording.ts';

/** The token's owner, if that is someone other than this purchase's user. */
function otherOwner({ id, owner, profile_id }: Purchase): TokenOwner | undefined {
  if (!owner || userKeyInId(owner.purchase_id) === userKeyInId(id)) return undefined;
  const isSameBotsiProfile = profile_id !== null && profile_id === owner.profile_id && !owner.customer_user_id;
  return isSameBotsiProfile ? undefined : owner;
}

function setUpFix({ store }: Purchase, error: AttemptError | null): Advice[] {
  if (error?.kind !== 'configuration') return [];
  return error.status === 400
    ? [
        {
          text: `It cannot validate until ${providerNameOf(store)}'s dashboard is set up for it, which usually means adding the product. Give temporary access meanwhile.`,
        },
      ]
    : [
        {
          text: `It cannot validate until the gateway's key for ${providerNameOf(store)} works. Test the key:`,
          command: 'doctor',
        },
      ];
}

function afterRejection(purchase: Purchase, error: AttemptError | null): Advice {
  const command = `purchases replay ${purchase.id}`;
  if (error?.error_code === OWNERSHIP_ERROR.error_code)
    return { text: "The token was another user's, and no longer is. To try again:", command };
  if (wasDismissed(purchase) || !error) return { text: 'To try it again after all:', command };
  if (!mayBeOurFault(purchase.store, error))
    return {
      text: `${providerNameOf(purchase.store)} refused this purchase. Look the payment up at the store, and have your backend send its right token. To see the one that was sent:`,
      command: `purchases reveal ${purchase.id}`,
    };
  const text =
    purchase.provider === 'botsi'
      ? "Botsi may not know this user. Create the user's Botsi profile, and then:"
      : "If Paddle shows this payment, fix the Paddle key in Adapty's dashboard, and then:";
  return { text, command };
}

export function nextSteps(purchase: Purchase): Advice[] {
  const { status, next_attempt_at, last_error } = latestSubmission(purchase);
  const owner = otherOwner(purchase);
  if (owner && status === 'validated') return [{ text: describeOwner(owner) }];
  if (owner)
    return [
      { text: describeOwner(owner) },
      { text: 'If this user is the one who paid, move the token:', command: `purchases transfer ${purchase.id}` },
    ];

  switch (status) {
    case 'validated':
      return [];
    case 'pending': {
      const text = next_attempt_at
        ? `The gateway keeps trying by itself. Next attempt at ${shortTime(next_attempt_at)}.`
        : 'It has run out of attempts, and will be dead-lettered in a moment. You can then replay it.';
      return [...setUpFix(purchase, last_error), { text }];
    }
    case 'dead_lettered':
      return [
        ...setUpFix(purchase, last_error),
        { text: 'It ran out of attempts. To try again:', command: `purchases replay ${purchase.id}` },
        { text: 'Or, if it can never succeed:', command: `purchases dismiss ${purchase.id}` },
      ];
    case 'rejected':
      return [afterRejection(purchase, last_error)];
  }
}
