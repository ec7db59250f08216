// The two promises about provisional access, for the default limit. Each function says how its promise was broken, if
// it was.
import { DAY, MINUTE } from './subscription.ts';

export const LIMIT = DAY;
const WAIT = 30 * DAY;
/** By then the queue has made up for a submission that was only queued, or that a fault broke off. */
const QUEUE_CATCHES_UP = 45 * MINUTE;

/** Someone who never pays, and sends made-up tokens with the header. */
export const STRANGER = 'eve';

/** The provider gives the sender this purchase's level, or will as soon as it is asked. */
function isGood({ model, submissions }, { purchase, user, at, period, mayBeErased, gaveAccess }) {
  const isOwn = !submissions.some((each) => each.purchase === purchase && each.user !== user) && !mayBeErased;
  // Botsi's bare `paid` gives a level only for the latest transaction, and a trial only to its first validation.
  const isShown =
    !purchase.isBotsi ||
    model.botsiForm === 'levels' ||
    (period === purchase.transactions.length && purchase.product !== 'trial' && purchase.state === 'paid');
  return isOwn && isShown && gaveAccess && purchase.givesAccess && !(purchase.ended?.at >= at);
}

/**
 * Whether `submission` cannot have cost the user the provisional access that they asked for at `headerAt`. It can have
 * if its own provisional level may have ended unconfirmed, unless the 30-day wait that follows was over by `headerAt`.
 */
function isHarmless(life, submission, headerAt) {
  const { model, world } = life;
  const validation = model.validations.find(
    ({ name, token, at, isRecheck }) =>
      !isRecheck && name === submission.name && token === submission.token && at >= submission.at,
  );
  const isInTime = world.now < submission.at + LIMIT || validation?.at < submission.at + LIMIT - QUEUE_CATCHES_UP;
  // The gateway may never have had the provider's answer.
  const wasHeard =
    world.now < submission.at + LIMIT ||
    !world.troubles.some((at) => at >= validation?.at && at < submission.at + LIMIT);
  return (
    headerAt > submission.at + LIMIT + WAIT ||
    (isGood(life, submission) && isInTime && wasHeard && submission.name === submission.user)
  );
}

/** Whether the user has paid during an outage, has said so with the header, and is still within the limit. */
export function isOwedProvisional(life, user) {
  const { world, model } = life;
  const withHeader = life.submissions.filter((submission) => submission.user === user && submission.hasHeader);
  const isInPlace = ({ at, wasUndisturbed, purchase, downSince }) =>
    wasUndisturbed ||
    (model.downSince[purchase.provider] === downSince && world.now > Math.max(at, world.faultAt) + QUEUE_CATCHES_UP);
  return withHeader.some(
    (submission) =>
      submission.isAccepted &&
      world.now < submission.downSince + LIMIT &&
      isInPlace(submission) &&
      withHeader.every((other) => isHarmless(life, other, submission.at)),
  );
}

export function payerWasShutOut(life, { user, data, checkedAt, wasOwedProvisional }) {
  const mayLackTable = life.world.faultAt > checkedAt;
  if (mayLackTable || !wasOwedProvisional || !isOwedProvisional(life, user)) return undefined;
  if (data?.provisional) life.seen.add('a payer is let in provisionally');
  return data?.active ? undefined : 'a payer was shut out during an outage';
}

/** `times` are all the moments at which the stranger was said to have the level. */
export function strangerHadMore(times) {
  const isTooLong = times.some((one) => times.some((other) => other - one > LIMIT && other - one < WAIT));
  return isTooLong ? 'a stranger had more than one limit' : undefined;
}
