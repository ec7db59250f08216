// Two customers, their backend and the gateway. Whatever they do is written down, to tell the story of a failure.

import { withProvisionalHeader } from '../../../shared/contract/provisional-header.ts';
import { userKeyOf } from '../../../shared/contract/purchase-id.ts';
import { readSubmission } from '../../../shared/contract/submission.ts';
import { checkAccess } from '../../../shared/workflows/access/check-access.ts';
import { enqueueDueUsers } from '../../../shared/workflows/access/queue-due-users.ts';
import { syncAccess } from '../../../shared/workflows/access/sync-access.ts';
import { endTemporaryAccess, giveTemporaryAccess } from '../../../shared/workflows/access/temporary-access.ts';
import { deleteProfile } from '../../../shared/workflows/erasure/delete-profile.ts';
import { keepProfileRequest } from '../../../shared/workflows/purchases/missing-profile.ts';
import { finishInvocations, OPERATOR, operate, runUntil, send } from '../actions.ts';
import { isRecord } from '../stored.ts';
import { AccessWorld } from './access-world.ts';
import { paidFor, payerHeardNo, submissionWasLost, unknownHadNoCause, yesOutlastedBound } from './promises.ts';
import { botsiProfileOf, ProviderModel } from './provider-model.ts';
import { isOwedProvisional, payerWasShutOut, STRANGER, strangerHadMore } from './provisional.ts';
import { Subscriber } from './subscriber.ts';
import { DAY, HOUR, MINUTE, Subscription } from './subscription.ts';

export const USERS = ['ada', 'bob'];
const LONGEST_LEASE = 15_000;
/** A sweep for every minute would take too long, so those of one wait grow this many times further apart. */
const SWEEP_SPACING = 8;

const SETTINGS = {
  retry: { delaysSeconds: [5, 60, 1800], maxAttempts: 4 },
  botsi: {
    products: {
      monthly: { accessLevel: 'premium', days: 30 },
      trial: { accessLevel: 'premium', days: 30, trialDays: 7 },
      forever: { accessLevel: 'premium', lifetime: true },
      coins: { accessLevel: null },
    },
  },
};

function bodyOf({ store, token, product }, user, transactionId, byProfile) {
  if (store === 'paddle') return { customer_user_id: user, paddle_token: token };
  if (store === 'stripe') {
    const attributes = { customer_user_id: user, stripe_token: token };
    return { data: { type: 'stripe_receipt_validation_result', attributes } };
  }
  const buyer = byProfile ? { profileId: botsiProfileOf(user) } : { customerUserId: user };
  const ids = store === 'app_store' ? { transactionId, originalTransactionId: token } : { token };
  return { ...buyer, ...ids, productId: product, price: 9.99 };
}

export class Life {
  purchases = [];
  submissions = [];
  /** When a stored answer from Botsi last linked each user to their profile. */
  #linkedAt = {};
  story = [];
  seen = new Set();
  broken;
  /**
   * By user: until when they surely have temporary access, and until when they may, since a request can fail halfway.
   */
  temporary = Object.fromEntries(USERS.map((user) => [user, { surelyUntil: 0, maybeUntil: 0 }]));
  #deletingUntil = {};
  #keepsRequestUntil = {};
  #strangerHadAccessAt = [];

  /**
   * Without `hasSubscriber` the access worker never runs, so that checks meet snapshots that nothing has renewed.
   * Without `deletesExpired` the table keeps every expired item, as DynamoDB may for days.
   */
  constructor({
    botsiForm = 'levels',
    namesUserOfProfile = false,
    sharing = 'share',
    hasSubscriber = false,
    deletesExpired = false,
    plantFault,
  } = {}) {
    this.deletesExpired = deletesExpired;
    this.subscriber = hasSubscriber ? new Subscriber(this) : undefined;
    this.model = new ProviderModel(this.purchases, { botsiForm, namesUserOfProfile, sharing });
    this.world = new AccessWorld({ ...SETTINGS, botsi: { ...SETTINGS.botsi, sharing } }, this.model, plantFault);
    this.start = this.world.now;
    this.world.onAccessEvent = (event) => this.#judge(this.subscriber.hear(event));
    this.world.onTime = () => {
      this.#createOverdueProfiles();
      for (const each of this.purchases) each.catchUp(this.world.now, (event) => this.note(event, each));
    };
  }

  note(event, purchase, detail = '') {
    this.seen.add(event);
    if (purchase) this.seen.add(`${event} in ${purchase.store}`);
    const day = ((this.world.now - this.start) / DAY).toFixed(6);
    this.story.push(`day ${day}: ${event} ${purchase?.number ?? ''} ${detail}`);
  }

  #judge(verdict) {
    if (verdict) this.broken ??= `${verdict}\n${this.story.join('\n')}`;
  }

  /** The user signs up while Botsi is down, so the backend's request for their profile fails, and is kept. */
  async signUpInOutage(user) {
    const { world, model } = this;
    this.note('a sign-up in an outage', undefined, user);
    model.lackProfile.add(user);
    model.setOutages({ botsi: true }, world.now);
    const body = JSON.stringify({ customerUserId: user });
    await world.invoke('sign-up', (ports) => keepProfileRequest(ports, userKeyOf(user), body, world.now));
    await finishInvocations(world);
    this.#keepsRequestUntil[user] = world.now + 30 * DAY;
  }

  /** After 30 days the gateway has dropped the request, so the backend's next one must create the profile. */
  #createOverdueProfiles() {
    for (const user of this.model.lackProfile)
      if (this.world.now >= this.#keepsRequestUntil[user] - MINUTE) this.model.lackProfile.delete(user);
  }

  buy(user, store, product) {
    const purchase = new Subscription(this.purchases.length + 1, user, store, product, this.world.now);
    this.purchases.push(purchase);
    this.note(`buy ${product}`, purchase, `${user} ${store}`);
    return purchase;
  }

  send(purchase, { user = purchase.buyer, inline = true, byProfile = false, transaction, hasHeader = false } = {}) {
    const { world, model } = this;
    const { store, isBotsi, transactions } = purchase;
    const token = store === 'app_store' ? (transaction ?? transactions.at(-1)) : purchase.token;
    // A backend cannot name a profile that does not exist yet.
    const body = bodyOf(purchase, user, token, byProfile && !model.lackProfile.has(user));
    const submission = withProvisionalHeader(readSubmission[store](body), hasHeader ? 'premium' : undefined);
    const at = this.world.now;
    const mayBeErased = !isBotsi && at < this.#deletingUntil[user];
    const sent = { id: submission.id, purchase, user, name: body.profileId ?? user, token, at, mayBeErased };
    sent.period = store === 'app_store' ? transactions.indexOf(token) + 1 : transactions.length;
    Object.assign(sent, { hasHeader, gaveAccess: purchase.givesAccess, downSince: model.downSince[purchase.provider] });
    const isAlone = world.held.length === 0 && at > world.faultAt + LONGEST_LEASE;
    this.submissions.push(sent);
    this.note(
      body.profileId ? 'send by profile' : 'send',
      purchase,
      `${user} ${token}${inline ? '' : ' async'}${hasHeader ? ' header' : ''}`,
    );

    return send(this.world, submission, inline, ({ outcome, record }) => {
      sent.isAccepted = outcome !== 'another_users';
      sent.wasUndisturbed = inline && isAlone && world.faultAt < at && outcome === 'queued';
      // A double click shares the first validation's call, if that is under way.
      sent.readFrom = record.kind === 'validation' && outcome === 'queued' ? at - LONGEST_LEASE : at;
      if (outcome === 'answered' && isBotsi && (!body.profileId || this.model.namesUserOfProfile))
        this.#linkedAt[user] = at;
      this.note(`${record.kind} ${outcome}`, purchase);
    });
  }

  /** A token with `crash` in it always gets a 500, and any other is refused. */
  sendJunk(store, token, inline) {
    const sent = readSubmission[store](bodyOf({ store, token, product: 'monthly' }, STRANGER, token));
    this.note('junk', undefined, `${store} ${token}`);
    return send(this.world, withProvisionalHeader(sent, 'premium'), inline);
  }

  checkStranger() {
    return this.world.invoke('access', async (ports, deadline) => {
      const checkedAt = this.world.now;
      const { data } = await checkAccess(ports, { customerUserId: STRANGER, levelId: 'premium', deadline });
      if (!data?.active) return;
      this.note('a stranger is let in');
      this.#strangerHadAccessAt.push(checkedAt);
      this.#judge(strangerHadMore(this.#strangerHadAccessAt));
    });
  }

  /** A link is kept for 90 days, and for longer if the user's snapshot is. */
  isLinked(user) {
    const { now, stored } = this.world;
    return (
      user in this.#linkedAt &&
      (now < this.#linkedAt[user] + 90 * DAY || stored.snapshot(userKeyOf(user)).botsiProfileId)
    );
  }

  isInSnapshot(user, { token }) {
    const { botsi } = this.world.stored.snapshot(userKeyOf(user));
    return botsi?.purchases.some(({ request }) => request?.tokens.includes(token)) ?? false;
  }

  /** Whether the list of purchases shows one of the user's as undecided, or as changed since a given time. */
  hasOpenSubmission(user, since) {
    return this.world.stored
      .currentRecords()
      .filter(({ customerUserId, profileId }) => customerUserId === user || profileId === botsiProfileOf(user))
      .some(({ status, updatedAt }) => status === 'pending' || status === 'dead_lettered' || updatedAt >= since);
  }

  check(user, { noCache = false, maxAgeSeconds } = {}) {
    const { world } = this;
    const checkedAt = world.now;
    const maxAge = (maxAgeSeconds ?? 0) * 1000;
    const atStart = {
      user,
      checkedAt,
      maxAge,
      paidAtStart: paidFor(this, user, maxAge),
      hadOpenSubmission: this.hasOpenSubmission(user, checkedAt),
      wasOwedProvisional: isOwedProvisional(this, user),
      temporaryAtStart: { ...this.temporary[user] },
    };
    const overlaps = world.held.length > 0;
    const number = world.invocations + 1;
    if (overlaps) this.seen.add('overlap');
    return world.invoke('access', async (ports, deadline) => {
      const { data, cause } = await checkAccess(ports, {
        customerUserId: user,
        levelId: 'premium',
        noCache,
        maxAgeSeconds,
        deadline,
      });
      // A check may give up waiting for another's recheck. One that runs alone has no such excuse.
      if (world.now - checkedAt >= 1500 && (overlaps || world.invocations > number)) world.troubles.push(world.now);
      this.data = data;
      this.answer = data ? `${data.reason}${data.stale ? ' stale' : ''}` : 'unknown';
      this.note(
        this.answer,
        undefined,
        `for ${user} ${cause ?? ''}${maxAgeSeconds ? ` (max-age ${maxAgeSeconds})` : ''}`,
      );
      if (data?.reason === 'none' && Date.parse(data.as_of) < checkedAt && !data.stale)
        this.seen.add('a no from the snapshot');
      if (data?.store === 'gateway') this.seen.add('a temporary yes');
      if (atStart.paidAtStart.length > 0) this.seen.add(`a payer hears ${this.answer}`);
      const check = { ...atStart, data, cause };
      for (const promise of [payerHeardNo, payerWasShutOut, yesOutlastedBound, unknownHadNoCause])
        this.#judge(promise(this, check));
    });
  }

  /**
   * Gives temporary access for `ms`, in place of any earlier, or with 0 ends it. An operator does one thing at a time.
   */
  async setTemporaryAccess(user, ms) {
    const { world } = this;
    await finishInvocations(world);
    const expiresAt = world.now + ms;
    const known = this.temporary[user];
    Object.assign(known, {
      surelyUntil: Math.min(known.surelyUntil, expiresAt),
      maybeUntil: Math.max(known.maybeUntil, expiresAt),
    });
    this.note(ms > 0 ? 'temporary access given' : 'temporary access ended', undefined, `${user} ${ms / DAY}`);
    return world.invoke('temporary', async (ports) => {
      if (ms > 0) await giveTemporaryAccess(ports, user, { levelId: 'premium', expiresAt }, OPERATOR);
      else await endTemporaryAccess(ports, user, 'premium', OPERATOR);
      Object.assign(known, { surelyUntil: expiresAt, maybeUntil: Math.max(expiresAt, world.now) });
    });
  }

  delete(user) {
    this.note('delete', undefined, user);
    this.#deletingUntil[user] = this.world.now + 30_000;
    for (const sent of this.submissions) if (sent.user === user && !sent.purchase.isBotsi) sent.mayBeErased = true;
    return this.world.invoke('delete', async (ports, deadline) => {
      const call = { operation: 'delete-profile', user: { customerUserId: user }, deadline };
      this.note((await deleteProfile(ports, call)).outcome);
    });
  }

  /** Gives the access worker one of its messages. Its `fate` is `delivered`, `duplicated` or `lost`. */
  follow(choice = 0, fate = 'delivered') {
    const { accessQueue } = this.world;
    if (!this.subscriber || accessQueue.length === 0) return undefined;
    const [userKey] = accessQueue.splice(choice % accessQueue.length, 1);
    const user = [...USERS, STRANGER].find((each) => userKeyOf(each) === userKey);
    this.note(`access message ${fate}`, undefined, user);
    if (fate === 'lost') return undefined;
    if (fate === 'duplicated') accessQueue.push(userKey);
    this.subscriber.recordSync(user);
    return this.world.invoke('follow', (ports, deadline) => syncAccess(ports, userKey, deadline));
  }

  async #followUntil(until) {
    const { world } = this;
    for (let gap = MINUTE; ; gap *= SWEEP_SPACING) {
      await finishInvocations(world);
      for (let syncs = 0; world.accessQueue.length > 0; syncs++) {
        if (syncs > 100) return this.#judge('the syncs never end');
        await this.follow();
        await finishInvocations(world);
      }
      if (world.now >= until) return;
      const dueAt = world.stored.firstUserDueAt();
      await runUntil(world, Math.min(until, Math.max(dueAt, world.now + gap)));
      if (dueAt <= world.now) await world.invoke('sweep', enqueueDueUsers);
    }
  }

  /** Lets time pass, while the queue does its work. */
  async wait(ms) {
    const { world } = this;
    await (this.subscriber ? this.#followUntil(world.now + ms) : runUntil(world, world.now + ms));
    if (this.subscriber && ms >= MINUTE) this.#judge(this.subscriber.keptProvisionalLevel(world.now - ms));
    for (const { kind, status } of world.stored.currentRecords())
      if (status === 'dead_lettered') this.seen.add(`${kind} dead-lettered`);
    const expired = world.stored.expiredItems();
    if (expired.some(isRecord)) this.seen.add('record expired');
    if (this.deletesExpired) for (const item of expired) world.table.delete(item);
    else if (expired.some(({ sk }) => sk === 'access')) this.seen.add('an expired snapshot stays in the table');
  }

  /**
   * The customer changes accounts around an outage: the old one submits the purchase during it, and the new one after
   * it. If Botsi then shows the new account the purchase, the old one's retry must not take it back.
   */
  async changeAccounts(purchase, [old, fresh], inline) {
    const { world, model } = this;
    for (const [user, isDown] of [
      [old, true],
      [fresh, false],
    ]) {
      await this.wait(MINUTE);
      model.setOutages({ botsi: isDown }, world.now);
      await this.send(purchase, { user, inline });
    }
    const since = world.now;
    await this.wait(3 * HOUR);

    const wasShown = purchase.shownAt.get(fresh) >= since && purchase.givesAccess && !(purchase.ended?.at >= since);
    if (model.sharing !== 'transfer' || !wasShown) return;
    this.note('a transfer around an outage', purchase);
    this.#judge(!purchase.holders.has(fresh) && 'an older submission took the purchase back');
  }

  async replayDeadLetters() {
    for (const record of this.world.stored.currentRecords().filter(({ status }) => status === 'dead_lettered')) {
      this.note('replay');
      await operate(this.world, 'replay', record);
    }
  }

  /**
   * A check, time for the access worker, and another check. A steady and current answer must be the subscriber's too.
   */
  async #compareWithSubscriber(user) {
    const before = this.data;
    await this.wait(2 * MINUTE);
    const subscriberSeesAccess = this.subscriber.hasAccess(user);
    await this.check(user);
    await finishInvocations(this.world);
    const { data } = this;
    if (!data || data.stale || before?.stale || before?.active !== data.active) return;
    this.seen.add(`the subscriber agrees on ${data.active ? 'yes' : 'no'}`);
    this.#judge(subscriberSeesAccess !== data.active && 'the subscriber disagrees with the check');
  }

  /** A month passes with no check and no submission, either of which could repair the subscriber's copy. */
  async #onlyListen() {
    const since = this.world.now;
    for (const ms of [30 * DAY, HOUR, HOUR]) await this.wait(ms);
    for (const user of USERS) this.#judge(this.subscriber.compareWithStores(user, since));
  }

  /** Takes away every cause of an unknown that the manual gives a remedy for, and checks once more. */
  async end() {
    this.model.setOutages({}, this.world.now);
    await this.wait(3 * HOUR);
    this.#judge(submissionWasLost(this));
    await this.replayDeadLetters();
    await this.wait(3 * HOUR);
    if (this.subscriber) await this.#onlyListen();
    for (const user of USERS) {
      this.#judge(
        this.hasOpenSubmission(user, Infinity) && 'an unknown outlasted its cause: a submission is still open',
      );
      await this.check(user);
      await finishInvocations(this.world);
      if (this.subscriber) await this.#compareWithSubscriber(user);
    }
    const rechecks = this.model.validations.filter(({ isRecheck }) => isRecheck);
    if (rechecks.length > 0) this.seen.add('recheck');
    this.#judge(rechecks.some(({ product }) => product === 'coins') && 'a consumable was rechecked');
    const { createdProfiles } = this.model;
    if (createdProfiles.length > 0) this.seen.add('a profile was created late');
    this.#judge(new Set(createdProfiles).size < createdProfiles.length && 'a profile was created twice');
    this.#judge(this.world.bug?.stack);
  }
}
