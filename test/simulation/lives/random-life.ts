// Plays one life, chosen by a seed.

import { finishInvocations, work } from '../actions.ts';
import { diceFrom } from './dice.ts';
import { Life, USERS } from './life.ts';
import { DAY, HOUR, MINUTE } from './subscription.ts';

const MOVES = 90;
const STORES = [
  ['paddle', 'stripe'],
  ['app_store'],
  ['play_store'],
  ['app_store', 'play_store'],
  ['paddle', 'stripe', 'app_store', 'play_store'],
];
const FATES = ['refused', 'answer lost', 'crash before', 'crash after'];
const WAITS = [1000, MINUTE, 6 * MINUTE, 6 * MINUTE, HOUR, 25 * HOUR, 25 * HOUR, 4 * DAY, 12 * DAY, 31 * DAY];

/** Each move with its weight. */
function movesOf(life, stores, usesHeader, { below, oneIn, pick }) {
  const { world, model, purchases } = life;
  const anyUser = () => (oneIn(5) ? USERS[1] : USERS[0]);
  const send = (purchase, more) => {
    const hasHeader = usesHeader && purchase.product !== 'coins' && !oneIn(8);
    return life.send(purchase, { inline: !oneIn(5), byProfile: oneIn(usesHeader ? 20 : 6), hasHeader, ...more });
  };
  const setOutages = (isDown) => {
    model.setOutages(isDown, world.now);
    life.note('outages', undefined, JSON.stringify(isDown));
  };
  const buy = () => send(life.buy(anyUser(), pick(stores), pick(['monthly', 'monthly', 'trial', 'forever', 'coins'])));
  const withPurchase = (move) => () => (purchases.length > 0 ? move(pick(purchases)) : buy());
  const inStore = (event, change) =>
    withPurchase((purchase) => {
      life.note(event, purchase);
      return change(purchase);
    });
  const anyMaxAge = () => (oneIn(3) ? { maxAgeSeconds: pick([60, 3600, 7 * 86_400]) } : {});
  const waitAndCheck = async (ms) => {
    await life.wait(ms);
    await life.check(anyUser(), anyMaxAge());
  };
  const buyInOutage = async () => {
    await finishInvocations(world);
    setOutages({ adapty: true, botsi: true });
    await (purchases.length < 4 ? buy() : send(pick(purchases)));
    await waitAndCheck(pick([0, MINUTE, HOUR, 20 * HOUR]));
    if (oneIn(2)) setOutages({});
  };
  const sendJunk = async () => {
    await life.sendJunk(pick(stores), pick(['refused', 'crash', 'crash']) + below(3), !oneIn(5));
    await life.wait(pick([0, MINUTE, 15 * HOUR]));
    await life.checkStranger();
  };
  const toExpiry = ({ expiresAt }) => (expiresAt > world.now && expiresAt < Infinity ? expiresAt - world.now : 0);

  return [
    [2, () => purchases.length < 4 && buy()],
    [6, withPurchase(send)],
    [1, withPurchase((purchase) => send(purchase, { transaction: pick(purchase.transactions) }))],
    [1, withPurchase((purchase) => oneIn(2) && send(purchase, { user: pick(USERS) }))],
    [
      1,
      withPurchase(
        (purchase) =>
          purchase.isBotsi && life.changeAccounts(purchase, oneIn(2) ? USERS : USERS.toReversed(), !oneIn(3)),
      ),
    ],
    [3, inStore('cancel', (purchase) => purchase.cancel())],
    [3, inStore('refund', (purchase) => purchase.refund(world.now))],
    [3, inStore('card fails', (purchase) => Object.assign(purchase, { cardWorks: false }))],
    [4, inStore('resubscribe', (purchase) => purchase.resubscribe(world.now) && oneIn(2) && send(purchase))],
    [1, () => life.delete(anyUser())],
    [1, () => life.setTemporaryAccess(anyUser(), pick([0, HOUR, 3 * DAY, 3 * DAY, 60 * DAY]))],
    [14, () => life.check(anyUser(), { noCache: oneIn(5), ...anyMaxAge() })],
    [14, () => waitAndCheck(pick(WAITS))],
    [4, withPurchase((purchase) => waitAndCheck(toExpiry(purchase) + pick([0, 5 * MINUTE, 20 * MINUTE])))],
    [2, () => work(world, below(5))],
    [2, () => life.replayDeadLetters()],
    [4, () => setOutages({ adapty: oneIn(4), botsi: oneIn(4) })],
    [usesHeader ? 3 : 0, buyInOutage],
    [usesHeader ? 5 : 0, sendJunk],
  ];
}

/** As a last move, so that no check or submission shows the return. */
async function leaveAndReturn(life, purchase) {
  life.note('refund', purchase);
  purchase.refund(life.world.now);
  await life.wait(32 * DAY);
  life.note('resubscribe', purchase);
  purchase.resubscribe(life.world.now);
}

export async function playLife(seed, plantFault) {
  const dice = diceFrom(seed);
  const { below, oneIn, pick } = dice;
  const botsiForm = pick(['levels', 'levels', 'paid', 'paid', 'always paid']);
  const sharing = pick(['share', 'transfer']);
  const life = new Life({
    botsiForm,
    sharing,
    namesUserOfProfile: oneIn(2),
    hasSubscriber: oneIn(3),
    deletesExpired: seed % 2 === 0,
    plantFault,
  });
  const { world } = life;
  const moves = movesOf(life, pick(STORES), oneIn(2), dice).flatMap(([weight, move]) => Array(weight).fill(move));
  life.note(`Botsi answers with ${botsiForm}`, undefined, `(life ${seed}, ${sharing})`);

  if (oneIn(3)) await life.signUpInOutage(pick(USERS));
  for (let count = 0; count < MOVES && !life.broken; count++) {
    await pick(moves)();
    if (oneIn(2)) await life.follow(below(5), oneIn(4) ? pick(['lost', 'duplicated']) : 'delivered');
    // What is left unfinished overlaps with the next move.
    for (let steps = below(20); steps > 0 && world.held.length > 0; steps--) {
      const fate = oneIn(40) ? pick(FATES) : 'ok';
      if (fate !== 'ok') life.note(fate);
      await world.step(below(10), fate);
    }
    if (oneIn(3)) await finishInvocations(world);
  }
  if (life.subscriber && life.purchases.length > 0 && oneIn(2)) await leaveAndReturn(life, pick(life.purchases));
  await life.end();
  return life;
}
