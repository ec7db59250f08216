// Scaffolding for the rewrite of the access rules: generated snapshots get the same answers, events and schedules from
// today's rules as from those of release 0.3.0, apart from the accidents that are named below.

import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toStored } from '../../shared/aws/table/stored-names.ts';
import { tokenKeyOf } from '../../shared/contract/purchase-id.ts';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { readAdaptyProfile } from '../../shared/providers/adapty/read-profile.ts';
import { readBotsiProfile } from '../../shared/providers/botsi/read-profile.ts';
import { mergeAppleData, NO_APPLE_DATA } from '../../shared/rules/access/app-store/data.ts';
import { applyAppleData } from '../../shared/rules/access/app-store/proof.ts';
import { applyBotsiAnswer, recordTransfer } from '../../shared/rules/access/botsi/answer.ts';
import { planRecheck } from '../../shared/rules/access/botsi/recheck.ts';
import { changePurchase, EMPTY_BOTSI_STATE } from '../../shared/rules/access/botsi/state.ts';
import { decideAccess } from '../../shared/rules/access/decide-access.ts';
import { syncStateOf } from '../../shared/rules/access/events.ts';
import { snapshotAnswer } from '../../shared/rules/access/snapshot-answer.ts';
import { evaluateSources, failedRefresh } from '../../shared/rules/access/sources.ts';
import { syncStateAfter } from '../../shared/rules/access/sync-state.ts';
import { diceFrom } from '../simulation/lives/dice.ts';
import { APP } from '../support/apple.ts';
import { releases } from './support/releases.ts';

const FILES = [
  'decide-access',
  'remembered-answer',
  'announcement',
  'next-look',
  'changes',
  'sources',
  'botsi/recheck',
];
const old = Object.assign(
  {},
  ...(await Promise.all(FILES.map((name) => releases.at(-1).importFile(`shared/rules/access/${name}.ts`)))),
);

const [ZERO, DAY] = [Date.UTC(2027, 0, 1), 86_400_000];
const iso = (time) => new Date(time).toISOString();
const products = {
  monthly: { accessLevel: 'premium', days: 30, trialDays: 7 },
  pro: { accessLevel: 'pro', days: 30 },
  forever: { accessLevel: 'premium', lifetime: true },
  coins: { accessLevel: null },
};

/** A user whose snapshot is changed by random answers, notifications and grants, through the real rules for writes. */
function userFrom({ below, oneIn, pick }) {
  const settings = settingsSchema.parse({
    appStore: oneIn(5) ? undefined : { ...APP, requireSigned: oneIn(8) },
    botsi: { products, recheckSeconds: oneIn(8) ? null : 86_400 },
    access: { countSandbox: !oneIn(4), reconcile: !oneIn(8) },
  });
  const user = { settings, now: ZERO, snapshot: {} };
  const listsLevels = { app_store: oneIn(3), play_store: !oneIn(3) };
  const stores = pick([['app_store'], ['app_store'], ['play_store'], ['app_store', 'play_store']]);
  const usesOtherSources = oneIn(3);
  const isSandbox = { 100: oneIn(8), h: oneIn(2) };
  const transactions = [];
  let data = NO_APPLE_DATA;
  const anyProduct = () => pick(['monthly', 'monthly', 'monthly', 'monthly', 'pro', 'forever', 'coins', 'unmapped']);
  const usual = anyProduct();
  const set = (fields) => Object.assign(user.snapshot, fields);
  const botsi = () => user.snapshot.botsi ?? EMPTY_BOTSI_STATE;

  function charge() {
    const productId = oneIn(5) && usual === 'monthly' ? 'pro' : usual;
    const purchasedAt = user.now + (oneIn(6) ? DAY / 3 : 0);
    const expiresAt = ['forever', 'coins'].includes(productId) ? null : purchasedAt + 30 * DAY;
    const id = String(100 + transactions.length);
    transactions.push({
      id,
      productId,
      environment: isSandbox[100] ? 'Sandbox' : 'Production',
      purchasedAt,
      expiresAt,
      revokedAt: null,
    });
    return transactions.at(-1);
  }
  const latest = () => (transactions.length === 0 || oneIn(4) ? charge() : transactions.at(-1));
  const copyOf = (each, wasNotified) => ({ ...each, signedAt: user.now, wasPaid: !oneIn(4), wasNotified });

  function answer(store, tokens, { productId, expiresAt }, more) {
    const entry = {
      ...{ isActive: !oneIn(5), isRefund: oneIn(10), willRenew: !oneIn(3), isInGracePeriod: oneIn(10) },
      ...{ isLifetime: expiresAt === null, expiresAt: expiresAt && iso(expiresAt), store, sourceProductId: productId },
    };
    const accessLevels = productId === 'coins' ? {} : { [productId === 'pro' ? 'pro' : 'premium']: entry };
    const body = listsLevels[store] ? { accessLevels } : { paid: !oneIn(4) };
    const appleData = store === 'app_store' && settings.appStore ? data : undefined;
    const validation = { store, request: { body: '{}', tokens }, isFirst: true, appleData, ...more };
    const profile = readBotsiProfile(
      { data: body },
      { productId, environment: isSandbox[tokens.at(-1)] ? 'sandbox' : undefined },
    );
    set({
      botsi: applyBotsiAnswer(botsi(), { profile, readAt: user.now, receivedAt: user.now, validation }, settings),
    });
  }
  const googleSale = (productId) => ({
    productId,
    expiresAt: productId === 'forever' ? null : user.now + pick([1, 30]) * DAY,
  });
  const withPurchase = (move) => () => botsi().purchases.length > 0 && move(pick(botsi().purchases));

  function submit() {
    if (pick(stores) === 'play_store')
      return answer('play_store', [pick(['g', 'g', 'h'])], googleSale(anyProduct()), { submittedAt: user.now });
    const transaction = latest();
    const signed = settings.appStore && !oneIn(3) ? copyOf(transaction, false) : undefined;
    if (signed) data = mergeAppleData(data, { transactions: [signed] });
    answer('app_store', [transaction.id, '100'], transaction, { submittedAt: user.now, signed });
  }
  function notify() {
    const transaction = latest();
    if (oneIn(4)) transaction.revokedAt = transaction.revokedAt ? null : user.now;
    const isRetryingPayment = oneIn(4);
    const graceEndsAt = isRetryingPayment && oneIn(2) ? (transaction.expiresAt ?? 0) + 6 * DAY : null;
    const renewal = { renews: !oneIn(3), isRetryingPayment, graceEndsAt, signedAt: user.now };
    const status = { value: pick(['other', 'other', 'expired', 'retrying_payment']), signedAt: user.now };
    data = mergeAppleData(data, { transactions: [copyOf(transaction, true)], renewal, status });
    set({ botsi: applyAppleData(botsi(), tokenKeyOf('app_store', '100'), data) });
  }
  const recheck = withPurchase(({ store, request, productId }) => {
    if (!request) return;
    answer(store, request.tokens, store === 'app_store' ? transactions.at(-1) : googleSale(productId), {});
    set({ botsi: { ...botsi(), recheck: { startedAt: user.now } } });
  });
  const setTime = (field) =>
    withPurchase(({ tokenKey }) => set({ botsi: changePurchase(botsi(), tokenKey, { [field]: user.now }) }));
  function readAdapty() {
    const entry = () => ({
      ...{ access_level_id: pick(['premium', 'pro']), store: 'stripe', is_in_grace_period: oneIn(8) },
      expires_at: oneIn(8) ? null : iso(user.now + pick([-40, -0.001, 0.001, 1, 30]) * DAY),
      renewal_cancelled_at: oneIn(3) ? iso(user.now) : null,
      billing_issue_detected_at: oneIn(6) ? iso(user.now) : null,
    });
    const access_levels = usesOtherSources ? Array.from({ length: below(3) }, entry) : [];
    set({ adapty: { asOf: user.now, levels: readAdaptyProfile({ data: { profile_id: 'p', access_levels } }).levels } });
    set({ allSettled: { at: user.now, lastSubmittedAt: 0 } });
  }
  const grant = { id: 'pur_1', kind: 'validation', store: 'paddle', environment: null, levels: ['premium'] };
  const otherMoves = [
    () => set({ temporary: { grants: [{ levelId: 'premium', expiresAt: user.now + 3 * DAY }] } }),
    () =>
      set({
        provisional: { grants: [{ ...grant, submittedAt: user.now, validatedAt: oneIn(3) ? user.now : undefined }] },
      }),
    () => set({ outdatedAt: user.now, changeExpectedBy: user.now + 120_000 }),
  ];
  const moves = [
    ...[submit, submit, submit, notify, notify, recheck, recheck, readAdapty, readAdapty, readAdapty],
    ...[setTime('refusedAt'), () => stores.includes('play_store') && setTime('notifiedAt')()],
    withPurchase(({ tokenKey }) => oneIn(3) && set({ botsi: recordTransfer(botsi(), tokenKey, user.now) })),
    () => oneIn(3) && set({ botsi: { ...botsi(), recheck: { startedAt: user.now, failure: 'down' } } }),
    ...(usesOtherSources ? otherMoves : []),
  ];
  user.move = () => {
    user.now += 1000;
    pick(moves)();
    user.now += Math.round(pick([0.0001, 0.0001, 0.001, 0.1, 0.6, 1.1, 8, 29.5, 35]) * DAY);
  };
  return user;
}

const noPurchases = async () => [];

/** What 0.3.0's access worker made of a snapshot. */
async function oldSync(last, question, evidence) {
  const { levels, ...findings } = await old.levelsToAnnounce(last, question, evidence, noPurchases);
  const statuses = old.reportsOn(question, evidence).flatMap((report) => report.statuses);
  const changes = old.changesBetween(last.levels, levels, statuses, question.askedAt);
  const lostAt = old.lostAtAfter(last, findings.withoutProvisional ?? levels, evidence.snapshot, question);
  const next = { ...old.withLevels(last, levels, question.askedAt, changes), ...findings, lostAt };
  const lookAt = Object.values(evidence.outages).some(Boolean)
    ? (old.lookInOutageAt(evidence.snapshot, question) ?? old.retryLookAt(next, question.askedAt, 0, question.askedAt))
    : old.nextLookAt(next, evidence.snapshot, question);
  return { ...next, lookAt };
}

/** Gives each pair of results that one life yields: its name, 0.3.0's result, and today's. */
async function* resultsOf(seed) {
  const dice = diceFrom(seed);
  const user = userFrom(dice);
  let last = syncStateOf({});
  for (let count = 0; count < 12; count++) {
    user.move();
    const { snapshot, settings, now } = user;
    const levelId = dice.pick(['premium', 'premium', 'pro', undefined]);
    const query = { levelId, now, settings, noCache: false, maxAgeSeconds: dice.oneIn(3) ? 3600 : undefined };
    const question = { ...query, askedAt: now };
    const plan = old.planRecheck(toStored(snapshot).botsi, question);
    const outages = {
      adapty: dice.oneIn(6) ? 'down' : undefined,
      botsi: plan.step === 'failed' || (plan.step === 'call' && dice.oneIn(3)) ? 'down' : undefined,
    };
    const missed = { adapty: outages.adapty && failedRefresh('down'), botsi: outages.botsi && failedRefresh('down') };
    const evidence = { snapshot: toStored(snapshot), outages };
    const about = { seed, count, day: (now - ZERO) / DAY, levelId, outages, snapshot };

    const planOf = ({ step, purchase }) => ({ step: step === 'ask' ? 'call' : step, token: purchase?.tokenKey });
    yield ['recheck', planOf(plan), planOf(planRecheck(snapshot.botsi, query)), about];
    yield ['snapshot', old.rememberedAnswer(question, evidence.snapshot), snapshotAnswer(query, snapshot), about];
    const decision = await decideAccess(query, evaluateSources(snapshot, query, missed), noPurchases);
    yield ['check', await old.decideAccess(question, evidence, noPurchases), decision, about];

    const all = { levelId: undefined, maxAgeSeconds: undefined };
    const before = await oldSync(
      toStored({ ...last.lastEvent, ...last.syncSchedule }),
      { ...question, ...all },
      evidence,
    );
    const next = await syncStateAfter(last, { snapshot, missed, finishedAt: now }, { ...query, ...all }, noPurchases);
    yield ['event', before.levels, next.lastEvent.levels, about];
    yield ['history', before.changes, next.lastEvent.changes, about];
    yield ['schedule', before.lookAt, next.syncSchedule.nextSyncAt, about];
    last = { ...next, syncSchedule: { ...next.syncSchedule, waitingFor: null, failingSince: undefined } };
  }
}

/**
 * The situations in which 0.3.0 differed by accident. There, only whether each level is active is compared.
 *
 * - Several kinds of evidence, or several periods, about one purchase each gave an entry, and each could call for a
 *   recheck or supply the dates of a "no". Now only the one that is picked does.
 * - Adapty's result was fresh entry by entry. Now it is fresh or not as a whole, for the levels that are queried.
 */
function isAccident(name, { snapshot: { botsi, adapty, changeExpectedBy } }) {
  const hasSeveralEntries = botsi?.purchases.some(
    ({ apple, payment }) =>
      (apple?.proof && (botsi.levelList || payment?.lastUnpaidAt)) ||
      payment?.periods.length + Number(!!payment?.trialFrom) > 1,
  );
  return hasSeveralEntries || (name === 'snapshot' && (adapty?.levels.length > 0 || changeExpectedBy));
}

const activeIn = (result) => {
  const answer = result.data ?? result;
  return (answer.levels ?? [answer].flat())
    .filter(({ active }) => active)
    .map(({ access_level_id }) => access_level_id);
};

/** A failed payment that Botsi's list shows is the cause of a loss today, where 0.3.0 sometimes gave none. */
const withoutFailedPayments = (changes) =>
  changes?.map((each) => (each.cause === 'payment_failed' ? { ...each, cause: null } : each));

test('generated snapshots get the results that 0.3.0 gave', { timeout: 500_000 }, async () => {
  let [exact, loose] = [0, 0];
  for (const seed of fc.sample(fc.noBias(fc.nat()), { numRuns: 10_000 }))
    for await (const [name, before, after, about] of resultsOf(seed)) {
      const context = () => JSON.stringify({ name, before, after, ...about });
      const expectSame = (view) =>
        expect.soft(view(after), isDeepStrictEqual(view(after), view(before)) ? '' : context()).toEqual(view(before));
      if (!isAccident(name, about)) {
        exact++;
        expectSame((each) =>
          JSON.parse(JSON.stringify((name === 'history' ? withoutFailedPayments(each) : each) ?? null)),
        );
      } else if (name === 'check' || name === 'event' || (name === 'snapshot' && before && after)) {
        // After Botsi had reported a refund, 0.3.0 let an overdue entry in its list outlive an end that Apple had signed.
        const isOverdueAfterRefund = ({ apple }) => apple?.reportedRefund && apple.data.status?.value === 'expired';
        if (about.snapshot.botsi?.purchases.some(isOverdueAfterRefund)) continue;
        loose++;
        expectSame(activeIn);
      }
    }
  expect([exact > 500_000, loose > 20_000]).toEqual([true, true]);
  process.stderr.write(`${exact} results were compared exactly, and ${loose} by their active levels\n`);
});
