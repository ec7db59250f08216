// The four promises, with the bounds that docs/access.md and docs/botsi.md state for the default settings.
// Each function says how its promise was broken, or gives undefined.
import { LIMIT } from './provisional.ts';
import { DAY, MINUTE, PERIOD, TRIAL } from './subscription.ts';

const FRESH = 5 * MINUTE;
const RENEWAL_LAG = 15 * MINUTE;
const RENEWAL_GRACE = DAY;
const RECHECK = DAY;
const STALE = 30 * DAY;
/** No invocation runs for longer. */
const ONE_CALL = 30_000;

const submissionsOf = (life, purchase, user) =>
  life.submissions.filter((submission) => submission.purchase === purchase && submission.user === user);

/** A failed recheck is not repeated for `freshSeconds`. */
const wasTroubled = ({ world }, { checkedAt }) => checkedAt < world.troubleAt + FRESH + ONE_CALL;

/** Whether the gateway rejected a submission in favour of one that someone else made later. */
const wasOvertaken = ({ submissions, world }, { id, purchase, user, at }) =>
  submissions.some((later) => later.purchase === purchase && later.user !== user && later.at >= at) &&
  world.stored.record(id, 'validation')?.lastError?.status === 409;

/** The purchases for which the gateway owes the user anything but a current "no", if the caller accepts `maxAge`. */
export function paidFor(life, user, maxAge = 0) {
  const { model, world } = life;
  return life.purchases.filter((purchase) => {
    const isShared = life.submissions.some(
      (submission) => submission.purchase === purchase && submission.user !== user,
    );
    const reported = submissionsOf(life, purchase, user).filter(
      (submission) =>
        submission.isAccepted &&
        !submission.mayBeErased &&
        !wasOvertaken(life, submission) &&
        (submission.name === user || life.isLinked(user)),
    );
    if (!purchase.givesAccess || reported.length === 0 || (isShared && !purchase.holders.has(user))) return false;
    // A transfer counts only if Botsi's answer shows the purchase as the new user's.
    if (purchase.isBotsi && isShared && model.sharing === 'transfer' && purchase.lastShownTo !== user) return false;
    // Botsi's answers do not say which of two overlapping calls came last.
    const calls = [reported.at(-1).at, purchase.validatedAt.get(user)];
    const isRaced = [...purchase.validatedAt].some(
      ([other, at]) => other !== user && calls.some((own) => Math.abs(at - own) < ONE_CALL),
    );
    if (purchase.isBotsi && model.sharing === 'transfer' && isRaced) return false;
    // Only a token's first validation gives a trial.
    const missesTrial = purchase.isBotsi && purchase.product === 'trial' && isShared && model.botsiForm !== 'levels';
    if (missesTrial && purchase.state === 'trial') return false;
    // A snapshot in which nothing gives access is kept for 90 days, and Botsi cannot be asked without it.
    const isForgotten =
      purchase.isBotsi && world.now > reported.at(-1).at + 90 * DAY && !life.isInSnapshot(user, purchase);
    if (missesTrial && isForgotten) return false;

    // The gateway is not notified of a change in the store. Unless the purchase is sent again, a refresh shows it.
    const { revived } = purchase;
    if (!revived || reported.some(({ readFrom }) => readFrom > revived.at)) return true;
    return !(purchase.ended && isForgotten) && world.now >= revived.at + (purchase.isBotsi ? RECHECK : maxAge);
  });
}

export function payerHeardNo(life, { user, data, paidAtStart, temporaryAtStart }) {
  const temporaryUntil = Math.min(temporaryAtStart.surelyUntil, life.temporary[user].surelyUntil);
  if (data?.active === false && life.world.now < temporaryUntil) return 'temporary access got a "no"';
  if (!data || data.active || data.stale) return undefined;
  const paid = paidFor(life, user).find((purchase) => paidAtStart.includes(purchase));
  return paid && `a payer got a current "no": purchase ${paid.number}`;
}

/** Until when a purchase that the user has lost may still give them a "yes". */
export function yesBound(life, purchase, check) {
  const { user, data, maxAge } = check;
  const { ended, validatedAt, holders, isBotsi, deletedAt = 0 } = purchase;
  const { botsiForm } = life.model;
  if (holders.has(user) && purchase.givesAccess) return Infinity;
  const lostAt = Math.max(ended?.at ?? 0, deletedAt);
  const lastExpiry = Math.max(ended?.expiresAt ?? 0, purchase.expiresAt);
  // A submission can link a profile in the middle of a check, too late for a recheck of what the profile had bought.
  const mayBeStale = data.stale && (wasTroubled(life, check) || life.hasOpenSubmission(user, check.checkedAt));
  const whileFailing = mayBeStale ? Math.min(lostAt + STALE, lastExpiry + RENEWAL_GRACE) : 0;
  if (!isBotsi)
    return Math.max(lostAt + (data.reason === 'assumed_renewal' ? RENEWAL_LAG : Math.max(FRESH, maxAge)), whileFailing);

  const transferredAt = Math.max(0, ...[...validatedAt].filter(([other]) => other !== user).map(([, at]) => at));
  // A transfer shows at once. If its own attempt crashes, or Botsi's answer hides it, the next recheck takes the
  // purchase back. While Botsi fails and the other user's submission is still open, the gateway cannot learn of the
  // transfer at all.
  const isTransferUnseen =
    mayBeStale &&
    [...validatedAt.keys()].some((other) => other !== user && life.hasOpenSubmission(other, check.checkedAt));
  const whileUnseen = isTransferUnseen ? Math.min(transferredAt + STALE, lastExpiry + RENEWAL_GRACE) : 0;
  const afterMove = life.model.sharing === 'transfer' ? Math.max(transferredAt + RECHECK, whileUnseen) : 0;
  if (botsiForm === 'levels') return Math.max(lostAt + RECHECK, whileFailing, afterMove);

  const submittedAt = Math.max(...submissionsOf(life, purchase, user).map(({ at }) => at));
  const trialEnd = purchase.product === 'trial' ? submittedAt + TRIAL : 0;
  const lastChance = purchase.isRecurring ? submittedAt + 2 * PERIOD : Infinity;
  if (botsiForm === 'always paid') return lastChance;
  // Each recheck covers one purchase, and the others answer as stale until their turn.
  const hasSeveral = life.purchases.filter((each) => each.isBotsi && each.validatedAt.has(user)).length > 1;
  const untilAsked = mayBeStale || (data.stale && hasSeveral) ? lastChance : 0;
  return Math.max(lostAt + RECHECK, trialEnd, untilAsked, afterMove);
}

export function yesOutlastedBound(life, check) {
  if (!check.data?.active) return undefined;
  if (check.data.provisional) {
    const isAskedFor = life.submissions.some(
      ({ user, hasHeader, at }) => user === check.user && hasHeader && check.checkedAt < at + LIMIT + ONE_CALL,
    );
    return isAskedFor ? undefined : 'a wrong "yes" outlasted its bound';
  }
  const bounds = life.purchases
    .filter(({ product, validatedAt }) => product !== 'coins' && validatedAt.has(check.user))
    .map((purchase) => yesBound(life, purchase, check));
  const { maybeUntil } = life.temporary[check.user];
  return check.checkedAt > Math.max(...bounds, maybeUntil) + ONE_CALL ? 'a wrong "yes" outlasted its bound' : undefined;
}

export function unknownHadNoCause(life, check) {
  const { user, cause, checkedAt, hadOpenSubmission } = check;
  const hasCause = wasTroubled(life, check) || hadOpenSubmission || life.hasOpenSubmission(user, checkedAt);
  return cause && !hasCause ? 'an unknown outlasted its cause' : undefined;
}

/** To be asked once the queue has come to rest. A deletion erases submissions, and another user's token is refused. */
export function submissionWasLost({ submissions, model, world }) {
  const reachedProvider = (submission) =>
    model.validations.some(
      ({ name, token, at, isRecheck }) =>
        !isRecheck && name === submission.name && token === submission.token && at >= submission.readFrom,
    );
  const wasGivenUp = (submission) =>
    world.writes.some(
      ({ after: { id, status, updatedAt, lastError } }) =>
        id === submission.id &&
        updatedAt >= submission.at &&
        (status === 'dead_lettered' || (status === 'rejected' && lastError.status === 409)),
    );
  const lost = submissions.find(
    (submission) =>
      submission.isAccepted && !submission.mayBeErased && !reachedProvider(submission) && !wasGivenUp(submission),
  );
  return lost && `a submission was lost: purchase ${lost.purchase.number}`;
}
