// The two promises about provisional access, for the default limit. Each function says how its promise was broken, if it was.
import { DAY, MINUTE } from './subscription.ts';

export const LIMIT = DAY;
const WAIT = 30 * DAY;
/** By then the queue has made up for a send that was only queued, or that a fault broke off. */
const QUEUE_CATCHES_UP = 45 * MINUTE;

/** Someone who never pays, and sends made-up tokens with the header. */
export const STRANGER = 'eve';

/** The provider gives the sender this purchase's level, or will as soon as it is asked. */
function isGood({ model, sends }, { purchase, user, at, period, mayBeErased, gaveAccess }) {
  const isOwn = !sends.some((each) => each.purchase === purchase && each.user !== user) && !mayBeErased;
  // Botsi's bare `paid` gives a level only for the latest transaction, and a trial only to its first validation.
  const isShown =
    !purchase.isBotsi ||
    model.botsiForm === 'levels' ||
    (period === purchase.transactions.length && purchase.product !== 'trial' && purchase.state === 'paid');
  return isOwn && isShown && gaveAccess && purchase.givesAccess && !(purchase.ended?.at >= at);
}

/** No provisional level that this send got can have ended unconfirmed. */
function isHarmless(life, send) {
  const { model, world } = life;
  const validation = model.validations.find(
    ({ name, token, at, isRecheck }) => !isRecheck && name === send.name && token === send.token && at >= send.at,
  );
  const isInTime = world.now < send.at + LIMIT || validation?.at < send.at + LIMIT - QUEUE_CATCHES_UP;
  // The gateway may never have had the provider's answer.
  const wasHeard =
    world.now < send.at + LIMIT || !world.troubles.some((at) => at >= validation?.at && at < send.at + LIMIT);
  return world.now > send.at + LIMIT + WAIT || (isGood(life, send) && isInTime && wasHeard && send.name === send.user);
}

/** Whether the user has paid during an outage, has said so with the header, and is still within the limit. */
export function isOwedProvisional(life, user) {
  const { world, model } = life;
  const sends = life.sends.filter((send) => send.user === user && send.hasHeader);
  const isInPlace = ({ at, wasUndisturbed, purchase, downSince }) =>
    wasUndisturbed ||
    (model.downSince[purchase.provider] === downSince && world.now > Math.max(at, world.faultAt) + QUEUE_CATCHES_UP);
  return (
    sends.every((send) => isHarmless(life, send)) &&
    sends.some((send) => send.isAccepted && world.now < send.downSince + LIMIT && isInPlace(send))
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
