// Plays one life of an App Store subscriber whose app sends signed transactions, chosen by a seed.
import { userKeyOf } from '../../../shared/contract/purchase-id.ts';
import { readSubmission } from '../../../shared/contract/submission.ts';
import { readNotification } from '../../../shared/providers/app-store/read-signed.ts';
import { withSignedTransaction } from '../../../shared/providers/app-store/signed-submission.ts';
import { checkAccess } from '../../../shared/workflows/access/check-access.ts';
import { enqueueDueUsers } from '../../../shared/workflows/access/queue-due-users.ts';
import { handleAppleNotification } from '../../../shared/workflows/access/store-notifications.ts';
import { syncAccess } from '../../../shared/workflows/access/sync-access.ts';
import { APP, asJson, notificationAbout } from '../../support/apple.ts';
import { finishInvocations, runUntil, send } from '../actions.ts';
import { AccessWorld } from './access-world.ts';
import { AppleSubscription, PLANS } from './apple-store.ts';
import { diceFrom } from './dice.ts';
import { DAY, HOUR, MINUTE } from './subscription.ts';

const MOVES = 40;
const WAITS = [MINUTE, HOUR, DAY, 3 * DAY, 8 * DAY, 31 * DAY];
/** How long a lagging Botsi goes on calling a purchase unpaid. The gateway allows it an hour. */
const BOTSI_LAG = 50 * MINUTE;
const reader = { verify: asJson.verify, app: APP, now: 0 };
const SETTINGS = {
  appStore: APP,
  adapty: { enabled: false },
  botsi: {
    products: Object.fromEntries(
      Object.entries(PLANS).map(([id, { level, days }]) => [id, { accessLevel: level, days }]),
    ),
  },
};

class AppleLife {
  story = [];
  seen = new Set();
  broken;
  store = new AppleSubscription((name, transaction) => this.#sign(name, transaction));
  /** Every notification that Apple has signed, with whether the gateway has answered it with 200. */
  notifications = [];
  /** The copies that the app has kept. */
  copies = [];
  #lastEvent = { sequence: 0, levels: [] };

  /** When the customer last went from having no access to having it. */
  #regainedAt = 0;
  #hadAccess = false;

  /**
   * `botsiKind` says when `paid` is true: `always`, `truthful` while the customer has access, or `lagging` behind that.
   */
  constructor(botsiKind, plantFault) {
    const botsi = (_operation, _request, now) => {
      const hasAccess = this.store.accessAt(now) !== undefined;
      const lags = botsiKind === 'lagging' && hasAccess && now < this.#regainedAt + BOTSI_LAG;
      if (lags) this.note('Botsi lags');
      const data = { customerUserId: 'ada', paid: botsiKind === 'always' || (hasAccess && !lags) };
      return { outcome: 'answer', status: 200, body: { ok: true, data } };
    };
    this.world = new AccessWorld(SETTINGS, { botsi, downSince: {} }, plantFault);
    this.start = this.world.now;
    this.world.onAccessEvent = (event) => {
      if (event.sequence > this.#lastEvent.sequence) this.#lastEvent = event;
    };
  }

  note(event, detail = '') {
    this.seen.add(event);
    this.story.push(`day ${((this.world.now - this.start) / DAY).toFixed(5)}: ${event} ${detail}`);
  }

  #sign(name, transaction) {
    this.world.advance(1);
    this.note(name, transaction.transactionId);
    const hasAccess = this.store.accessAt(this.world.now) !== undefined;
    if (hasAccess && !this.#hadAccess) this.#regainedAt = this.world.now;
    this.#hadAccess = hasAccess;
    const copy = this.store.copyOf(transaction, this.world.now);
    this.copies.push(copy);
    this.notifications.push({
      copy,
      subscriptionState: this.store.subscriptionState,
      number: this.notifications.length,
    });
  }

  async deliver(notification) {
    const { copy, subscriptionState, number } = notification;
    if (notification.isHeard) this.seen.add('repeated');
    if (this.notifications.slice(number + 1).some(({ isHeard }) => isHeard)) this.seen.add('overtaken');
    this.note('notification', number);
    const { value } = readNotification(
      asJson.sign(await notificationAbout(asJson.sign, copy, subscriptionState)),
      reader,
    );
    await this.world.invoke('notification', async (ports) => {
      await handleAppleNotification(ports, value, Buffer.of());
      notification.isHeard = true;
    });
  }

  /** The body names a product that the customer never bought. */
  send(copy) {
    this.note(copy === this.copies.at(-1) ? 'send' : 'old copy sent', copy.transactionId);
    const { transactionId } = copy;
    const body = {
      customerUserId: 'ada',
      productId: 'pro',
      transactionId,
      originalTransactionId: '1',
      signedTransaction: asJson.sign(copy),
    };
    return send(this.world, withSignedTransaction(readSubmission.app_store(body), body, reader), true);
  }

  async #runSyncs() {
    const { world } = this;
    await finishInvocations(world);
    await world.invoke('sweep', enqueueDueUsers);
    for (await finishInvocations(world); world.accessQueue.length > 0; await finishInvocations(world)) {
      const userKey = world.accessQueue.shift();
      await world.invoke('follow', (ports, deadline) => syncAccess(ports, userKey, deadline));
    }
  }

  /** `onSigned` is called whenever the store has signed something. */
  async wait(ms, onSigned) {
    const { world, store } = this;
    for (const until = world.now + ms; world.now < until; await this.#runSyncs()) {
      await runUntil(world, Math.max(world.now, Math.min(until, store.nextChangeAt)));
      if (store.nextChangeAt > world.now) continue;
      store.moveOn();
      await onSigned();
    }
  }

  /**
   * The gateway has Apple's latest notification about the subscription, and on each transaction that can be current.
   */
  #isUpToDate() {
    const lastAbout = ({ transactionId }) =>
      this.notifications.findLast(({ copy }) => copy.transactionId === transactionId);
    const { store } = this;
    const [first] = store.periodOf(store.currentAt(this.world.now));
    const matter = store.transactions.slice(store.transactions.indexOf(first));
    return [this.notifications.at(-1), ...matter.map(lastAbout)].every(({ isHeard }) => isHeard);
  }

  /** A snapshot in which nothing gives access is kept for 90 days. After that, the app must send the purchase again. */
  #isForgotten() {
    const { levels, occurred_at } = this.#lastEvent;
    const isLongAgo = !levels.some(({ active }) => active) && this.world.now > Date.parse(occurred_at) + 90 * DAY;
    return isLongAgo && !this.world.stored.snapshot(userKeyOf('ada')).botsi?.purchases.length;
  }

  #judge(isRight, verdict) {
    if (!isRight) this.broken ??= `${verdict}\n${this.story.join('\n')}`;
  }

  #judgeRenewal(level) {
    const { willRenew, status } = this.store;
    const isRight = level?.will_renew === willRenew && level.billing_issue === (status === 4);
    this.#judge(isRight, `the listener is wrong about the renewal: ${JSON.stringify(level)}`);
  }

  /** The listener is read first, because a check would repair it. */
  async check(onSigned) {
    const { world, store } = this;
    await this.wait(10 * MINUTE, onSigned);
    await this.wait(2 * MINUTE, onSigned);
    const publishedLevels = this.#lastEvent.levels;
    let answer = [];
    await world.invoke('access', async (ports, deadline) => {
      answer = (await checkAccess(ports, { customerUserId: 'ada', deadline })).data?.levels;
    });
    await finishInvocations(world);

    const truth = store.accessAt(world.now);
    const isSettled = [-3, 2].every((minutes) => store.accessAt(world.now + minutes * MINUTE)?.until === truth?.until);
    const summaryOf = (levels) =>
      String(levels?.flatMap((each) => (each.active ? [each.access_level_id, Date.parse(each.expires_at)] : [])));
    const expected = truth ? `${truth.level},${truth.until}` : '';
    this.note(
      'check',
      `${summaryOf(answer)} ${answer?.map(({ reason }) => reason)}; last event ${summaryOf(publishedLevels)}; the store says ${expected}`,
    );
    if (!this.#isUpToDate() || this.#isForgotten()) return this.seen.add('behind');
    if (!isSettled) return;
    this.seen.add(`exactly ${truth?.reason === 'grace_period' ? 'in grace' : truth ? 'yes' : 'no'}`);
    this.#judge(summaryOf(answer) === expected, 'the check differs from the store');
    this.#judge(summaryOf(publishedLevels) === expected, 'the listener differs from the store');
    this.seen.add('the listener agrees');
    if (truth) this.#judgeRenewal(publishedLevels.find(({ active }) => active));
  }
}

export async function playAppleLife(seed, plantFault) {
  const { below, oneIn, pick } = diceFrom(seed);
  const botsiKind = pick(['always', 'truthful', 'lagging']);
  const life = new AppleLife(botsiKind, plantFault);
  const { world, store, notifications, copies } = life;
  const anyPlan = () => pick(['weekly', 'monthly']);
  life.note('life', `${seed}, Botsi is ${botsiKind}`);

  /** What is left unfinished overlaps with the next move. */
  async function goOn() {
    for (let steps = below(15); steps > 0 && world.held.length > 0; steps--) {
      const fate = oneIn(40) ? pick(['refused', 'answer lost', 'crash before', 'crash after']) : 'ok';
      if (fate !== 'ok') life.note('crash', fate);
      await world.step(below(10), fate);
    }
  }
  /** One in eight is lost, unless Apple repeats it much later. Of the rest, one in four is late. */
  async function deliverSome() {
    for (const notification of notifications.filter(({ isHeard, isLost }) => !isHeard && !isLost)) {
      notification.isLost = oneIn(8);
      if (notification.isLost) life.note('lost', notification.number);
      else if (!oneIn(4)) await life.deliver(notification);
      await goOn();
    }
  }

  if (oneIn(4)) store.charge('offer', 'monthly', world.now, 180);
  else store.charge('purchase', anyPlan(), world.now);
  // The first notification can come before the purchase, or overlap it.
  if (oneIn(2)) await life.deliver(notifications[0]);
  await life.send(copies[0]);
  await finishInvocations(world);

  const moves = [
    () => store.cancel(),
    () => store.addSeats(world.now),
    async () => {
      if (store.status !== 1) return;
      await life.wait(store.latest.expiresDate - 7 * HOUR - world.now, deliverSome);
      store.pay(anyPlan(), world.now);
    },
    () => Object.assign(store, { cardWorks: false }),
    () => store.pay(anyPlan(), world.now),
    () => store.refund(oneIn(2) ? store.latest : pick(store.transactions), world.now),
    () => life.send(oneIn(2) ? copies.at(-1) : pick(copies)),
    () => life.deliver(pick(notifications)),
    ...Array(2).fill(() => life.wait(pick(WAITS), deliverSome)),
    ...Array(3).fill(() => life.check(deliverSome)),
  ];
  for (let count = 0; count < MOVES && !life.broken; count++) {
    await pick(moves)();
    await goOn();
    await deliverSome();
  }
  life.broken ??= world.bug?.stack;
  return life;
}
