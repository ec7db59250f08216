// Which of two accounts has a purchase, when Botsi is set to transfer it to whoever validates it last.

import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { newTransactionId } from '../support/apple.ts';
import { appleOf } from '../support/apple-customers.ts';
import { MOBILE, useGateway } from '../support/gateway.ts';
import { validationFor } from '../support/requests.ts';
import { DAY, HOUR, MINUTE } from '../support/test-gateway.ts';

/** Twenty attempts last about two and a half hours. */
const gateway = useGateway({ ...MOBILE, botsi: { ...MOBILE.botsi, sharing: 'transfer' }, retry: { maxAttempts: 20 } });
const { transaction, buyer } = appleOf(gateway);

const botsiSays = (data) => gateway.botsi.fail({ mode: 'answer', match: 'validate', body: { ok: true, data } });
const failFor = ({ user }, status = 500) => gateway.botsi.fail({ status, match: user });

/** For each account, whether its last event gives access, and then whether a check does. */
const accessOf = (...accounts) =>
  Array.fromAsync(accounts, async ({ user }) => [
    (await gateway.levelsInLastEvent(user)).length > 0,
    (await gateway.access(user)).body.data?.active,
  ]);
const [YES, NO] = [
  [true, true],
  [false, false],
];

describe.each(['app_store', 'play_store'])('in %s', (store) => {
  /** Two accounts, of which the old one has submitted the token while Botsi was failing it. */
  async function accounts(fields = {}) {
    const token = newTransactionId();
    const [old, fresh] = [await gateway.sale(store, { token }), await gateway.sale(store, { token })];
    const submit = async (account) => (await account.send({ body: { ...account.body, ...fields } })).body.purchase.id;
    failFor(old);
    const oldId = await submit(old);
    await gateway.advance(MINUTE);
    return { old, fresh, oldId, submit };
  }
  const lastValidatedAtBotsi = () => JSON.parse(gateway.botsi.calls.at(-1).text).customerUserId;

  test("the old account's retry does not take the purchase from the new one", async () => {
    const { old, fresh, oldId, submit } = await accounts();
    gateway.botsi.heal();
    await submit(fresh);

    const { last_error } = await gateway.until(oldId, 'rejected');
    expect([last_error.error_code, lastValidatedAtBotsi()]).toEqual(['purchase_belongs_to_another_user', fresh.user]);
    expect(await accessOf(old, fresh)).toEqual([NO, YES]);
  });

  test.each([
    ['is validated', () => gateway.botsi.heal(), 'rejected', [NO, YES]],
    ['is refused', (fresh) => failFor(fresh, 400), 'validated', [YES, NO]],
  ])('the older submission waits until the newer one %s', async (_, decide, status, expected) => {
    const { old, fresh, oldId, submit } = await accounts();
    gateway.botsi.heal();
    failFor(fresh);
    await submit(fresh);
    const { attempt_count } = await gateway.purchase(oldId);
    await gateway.advance(20 * MINUTE);
    expect(await gateway.purchase(oldId)).toMatchObject({ status: 'pending', attempt_count });

    gateway.botsi.heal();
    decide(fresh);
    await gateway.until(oldId, status);
    expect(await accessOf(old, fresh)).toEqual(expected);
  });

  test('a newer submission that names only a profile may be by the same person, and so rejects nothing', async () => {
    const [user, profileId] = ['not-linked', randomUUID()];
    const { path, body } = validationFor(store, user, newTransactionId());
    failFor({ user });
    const { id } = (await gateway.request('POST', path, { body })).body.purchase;
    await gateway.advance(MINUTE);

    gateway.botsi.heal();
    botsiSays({ profileId, paid: true });
    await gateway.request('POST', path, { body: { ...body, customerUserId: undefined, profileId } });
    await gateway.until(id, 'validated');
    expect(await accessOf({ user })).toEqual([YES]);
  });

  test('the older submission is not dead-lettered for having waited', async () => {
    const { old, fresh, oldId, submit } = await accounts();
    await gateway.advance(40 * MINUTE);
    gateway.botsi.heal();
    failFor(fresh);
    await submit(fresh);
    await gateway.advance(3 * HOUR);
    expect([(await gateway.purchase(oldId)).status, await accessOf(old)]).toEqual(['validated', [YES]]);
  });

  test('coins do not wait', async () => {
    const { fresh, oldId, submit } = await accounts({ productId: 'coins_100' });
    gateway.botsi.heal();
    failFor(fresh);
    await submit(fresh);
    expect((await gateway.until(oldId, 'validated')).status).toBe('validated');
  });

  test("a purchase that is first submitted during an account hold is the new account's once it is paid", async () => {
    const old = await gateway.notifiedSubscriber(store);
    await old.atStore('account_hold');
    const fresh = await gateway.sale(store, { token: old.token });
    await fresh.send({ body: { ...fresh.body, signedTransaction: old.signedTransaction } });

    await old.atStore('renew');
    expect(await accessOf(old, fresh)).toEqual([NO, YES]);
    await gateway.advance(40 * DAY);
    expect(await accessOf(old, fresh)).toEqual([NO, YES]);
    expect(
      gateway
        .accessEvents(old.user)
        .map(({ levels }) => levels[0].active)
        .slice(-2),
    ).toEqual([true, false]);
  });
});

describe('a second user whose signed submission is answered paid: false', () => {
  async function twoUsers(terms, isFirstPaid) {
    const sold = transaction(terms);
    const users = [await buyer(sold), await buyer(sold)];
    for (const [index, paid] of [isFirstPaid, false].entries()) {
      botsiSays({ paid });
      await users[index].sendSigned();
    }
    return users;
  }

  test('takes a trial', async () => {
    expect(await accessOf(...(await twoUsers({ price: 0 }, false)))).toEqual([NO, YES]);
  });

  test.each([
    [false, [YES, NO]],
    [true, [NO, YES]],
  ])('takes nothing from a payer for an hour, and then goes by whether Botsi says paid: %s', async (paid, expected) => {
    const users = await twoUsers({ price: 9990 }, true);
    expect(await accessOf(...users)).toEqual([YES, YES]);

    botsiSays({ paid });
    await gateway.advance(HOUR + 2 * MINUTE);
    expect(await accessOf(...users)).toEqual(expected);
  });
});

test("an older submission waits out the hour in which Botsi's paid: false about the newer one is not believed", async () => {
  const sold = transaction({ price: 9990 });
  const [old, fresh] = [await buyer(sold), await buyer(sold)];
  failFor(old);
  const { id } = (await old.sendSigned()).body.purchase;
  await gateway.advance(MINUTE);
  gateway.botsi.heal();
  gateway.botsi.fail({ mode: 'answer', match: 'validate', body: { ok: true, data: { paid: false } }, times: 1 });
  await fresh.sendSigned();

  await gateway.advance(2 * HOUR);
  expect((await gateway.purchase(id)).status).toBe('rejected');
  expect(await accessOf(old, fresh)).toEqual([NO, YES]);
});
