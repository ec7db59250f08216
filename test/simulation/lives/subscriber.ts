// A backend that follows `access.changed` and keeps the highest sequence. It also judges the events that it receives.

import { paidFor, yesBound } from './promises.ts';
import { isOwedProvisional } from './provisional.ts';
import { DAY, MINUTE, PERIOD, TRIAL } from './subscription.ts';

/** The access worker trusts a profile from Adapty for a minute, and the call that made it takes time too. */
const UNSEEN = 1.5 * MINUTE;

const summaryOf = ({ levels }) =>
  JSON.stringify(
    levels.flatMap(({ active, as_of, stale, reason, store, environment, ...rest }) => (active ? rest : [])),
  );

export class Subscriber {
  latest = {};
  #heard = new Map();
  /** One entry for each sync that began: its user, and what they had paid for by then. */
  #syncs = [];

  constructor(life) {
    this.life = life;
  }

  hasAccess = (user) => this.latest[user]?.levels.some(({ active }) => active) ?? false;

  recordSync(user) {
    const { now } = this.life.world;
    const paid = paidFor(this.life, user).filter(({ revived }) => !revived || revived.at < now - UNSEEN);
    this.#syncs.push({ user, at: now, paid, isOwedProvisional: isOwedProvisional(this.life, user) });
  }

  /**
   * Botsi's bare `paid: true` stands in for one renewal that nobody has sent. After that the check says a stale "no".
   */
  #isGivenUp(purchase, user) {
    const { model, submissions, world } = this.life;
    const sent = submissions.filter((each) => each.purchase === purchase && each.user === user && each.isAccepted);
    const lastSent = Math.max(...sent.map(({ period }) => period));
    const periodsBegun = purchase.transactions.length + Number(purchase.state === 'grace');
    // After a late payment, fewer periods have begun than the calendar has room for.
    const lengthSent = purchase.product === 'trial' && lastSent === 1 ? TRIAL : PERIOD;
    const isLongAgo = world.now >= sent.find(({ period }) => period === lastSent).at + lengthSent + PERIOD;
    // A recheck starts no period, so one that began after a gap has no dates.
    const isUnsentReturn =
      purchase.ended && purchase.revived && !sent.some(({ readFrom }) => readFrom > purchase.revived.at);
    return (
      purchase.isBotsi && model.botsiForm !== 'levels' && (periodsBegun > lastSent + 1 || isLongAgo || isUnsentReturn)
    );
  }

  /**
   * The syncs that check for a return end 90 days after the loss. Botsi's bare `paid` cannot show a return that nobody
   * submits.
   */
  #isBeyondReach(purchase, user) {
    const { revived, ended, isBotsi } = purchase;
    const isBare = isBotsi && this.life.model.botsiForm !== 'levels';
    // A return and a second end that both went unseen do not start those 90 days again.
    const lossPublishedAt =
      this.latest[user] && !this.hasAccess(user) ? Date.parse(this.latest[user].occurred_at) : Infinity;
    return (
      (revived && ended && (isBare || revived.at > Math.min(ended.at, lossPublishedAt) + 90 * DAY)) ||
      this.#isGivenUp(purchase, user)
    );
  }

  /** To be asked when the backend has done nothing but listen for the 30 days from `since`. */
  compareWithStores(user, since) {
    const { life } = this;
    const { surelyUntil, maybeUntil } = life.temporary[user];
    const paid = paidFor(life, user).filter((purchase) => !this.#isBeyondReach(purchase, user));
    const asIfChecked = { user, checkedAt: life.world.now, maxAge: 0, data: {} };
    const held = life.purchases.filter(({ product, validatedAt }) => product !== 'coins' && validatedAt.has(user));
    const mayHaveAccess = Math.max(maybeUntil, ...held.map((each) => yesBound(life, each, asIfChecked))) > since;
    const hasAccess = paid.length > 0 || surelyUntil > life.world.now;
    if (!hasAccess && mayHaveAccess) return undefined;

    life.seen.add(`a listener agrees on ${hasAccess ? 'yes' : 'no'}`);
    if (paid.some(({ revived, ended }) => revived && ended)) life.seen.add('a listener knows of a return');
    return this.hasAccess(user) !== hasAccess && `a listener disagrees with the stores about ${user}`;
  }

  /** To be asked after a wait that began at `since`, in which the gateway had time to publish what was due by then. */
  keptProvisionalLevel(since) {
    const levels = Object.values(this.latest).flatMap((event) => event.levels);
    const isOver = ({ provisional, expires_at }) => provisional && Date.parse(expires_at) < since;
    return levels.some(isOver) && 'a listener kept a provisional level past its limit';
  }

  /** Says which promise the event breaks, if it breaks one. */
  hear(event) {
    const { customer_user_id: user, sequence, occurred_at, levels } = event;
    const twin = this.#heard.get(`${user} ${sequence}`);
    this.#heard.set(`${user} ${sequence}`, JSON.stringify(event));
    if (twin) this.life.seen.add('event heard twice');
    if (twin) return twin !== JSON.stringify(event) && 'two events share a sequence';

    const last = this.latest[user];
    if (sequence < last?.sequence) return undefined;
    const hadAccess = this.hasAccess(user);
    this.latest[user] = event;
    const isLoss = hadAccess && !this.hasAccess(user);
    this.life.note(isLoss ? 'loss received' : 'event received', undefined, `${user} ${JSON.stringify(levels)}`);
    // An erasure's empty list can take the place of an event that was never sent.
    if (last && levels.length > 0 && summaryOf(last) === summaryOf(event)) return 'an event reported no change';

    const sync = this.#syncs.findLast((each) => each.user === user && each.at <= Date.parse(occurred_at));
    if (isLoss && last.levels[0].provisional) {
      this.life.seen.add('provisional loss received');
      return (
        sync?.isOwedProvisional && isOwedProvisional(this.life, user) && 'a payer was shut out: a loss was published'
      );
    }
    const paidThen = sync?.paid ?? [];
    const isOwed = (purchase) => paidThen.includes(purchase) && !(levels[0]?.stale && this.#isGivenUp(purchase, user));
    const paid = isLoss && paidFor(this.life, user).find(isOwed);
    return paid && `a payer was revoked: purchase ${paid.number}`;
  }
}
