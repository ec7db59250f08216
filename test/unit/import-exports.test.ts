import { describe, expect, test } from 'vitest';
import { read } from '../support/import.ts';

const stripe = (customer_user_id, stripe_token) => ({ customer_user_id, stripe_token });
const paddle = (customer_user_id, paddle_token) => ({ customer_user_id, paddle_token });
const apple = (customerUserId, environment) => ({
  customerUserId,
  transactionId: '3000000000000002',
  originalTransactionId: '3000000000000001',
  source: 'restore',
  productId: 'yearly',
  environment,
});
const bad = (line, cause) => expect.stringMatching(`^${line}: .*${cause}`);

describe('Stripe', () => {
  const SUBSCRIPTIONS = `id,Customer ID,Status,Created (UTC),user_id (metadata)
sub_7,cus_7,active,2026-05-01 09:00,ada
sub_8,cus_8,active,2026-05-02 09:00,`;

  test.each([{}, { store: 'stripe', columns: { token: 'id', customer_user_id: 'user_id (metadata)' } }])(
    "subscriptions with %j never give Stripe's customer as the user",
    async (options) => {
      expect(await read(SUBSCRIPTIONS, options)).toEqual([
        stripe('ada', 'sub_7'),
        bad(3, 'customer_user_id is required'),
      ]);
    },
  );

  test('payments and invoices give their payment intent or subscription', async () => {
    const file = `id,Created date (UTC),PaymentIntent ID,Subscription,customer_user_id (metadata)
ch_1,2026-05-01,pi_1,,ada
in_2,2026-05-01,pi_2,sub_2,bob
ch_3,2026-05-01,,,cy`;
    expect(await read(file)).toEqual([stripe('ada', 'pi_1'), stripe('bob', 'sub_2'), bad(4, 'the row has ch_3')]);
  });

  test("the API's objects are read as JSON Lines", async () => {
    const line = '{"id":"sub_7","livemode":true,"customer":"cus_7","metadata":{"user_id":"ada"}}';
    expect(await read(line)).toEqual([stripe('ada', 'sub_7')]);
  });

  test('metadata under another name is asked for, with the flag to type', async () => {
    await expect(read(SUBSCRIPTIONS.replace('user_id', 'account'))).rejects.toThrow(
      /the column customer_user_id.\nLine 1 has: id, Customer ID, .*\n.*--column customer_user_id="account \(metadata\)"$/,
    );
  });
});

describe('Paddle', () => {
  const TRANSACTIONS = `transaction_id,transaction_status,customer_id,subscription_id,custom_data
txn_1,completed,ctm_1,sub_1,"{""customer_user_id"":""ada"",""app"":{""uid"":9007199254740993}}"
txn_2,completed,ctm_2,,null
txn_3,completed,ctm_3,,{broken`;
  const BAD = [bad(3, 'customer_user_id is required'), bad(4, 'custom_data is not a JSON object')];

  test.each([
    [{}, paddle('ada', 'txn_1')],
    [{ customer_user_id: 'custom_data.customer_user_id' }, paddle('ada', 'txn_1')],
    [{ customer_user_id: 'custom_data.app.uid', token: 'subscription_id' }, paddle('9007199254740993', 'sub_1')],
  ])('transactions with the columns %j', async (columns, first) => {
    expect(await read(TRANSACTIONS, { columns })).toEqual([first, ...BAD]);
  });

  test("a path finds only the cell's own keys", async () => {
    const [first] = await read(TRANSACTIONS, { columns: { customer_user_id: 'custom_data.constructor.name' } });
    expect(first).toEqual(bad(2, 'customer_user_id is required'));
  });
});

test("Adapty's events give each subscription once, and none of Adapty's own ids goes to Botsi", async () => {
  const file = `profile_id,customer_user_id,transaction_id,original_transaction_id,store,vendor_product_id,environment,paywall_id
p-1,ada,txn_1,sub_1,paddle,pro_1,Production,w-1
p-2,bob,in_1,sub_2,stripe,prod_1,Production,w-1
p-2,bob,in_2,sub_2,stripe,prod_1,Production,w-1
p-3,cy,3000000000000002,3000000000000001,app_store,yearly,Sandbox,w-1
p-4,,3000000000000004,3000000000000003,app_store,yearly,Production,w-1
p-5,di,GPA.1-2,GPA.1-2,play_store,yearly,Production,w-1`;
  expect(await read(file)).toEqual([
    paddle('ada', 'txn_1'),
    stripe('bob', 'sub_2'),
    bad(4, 'the same purchase is on line 3'),
    apple('cy', 'sandbox'),
    bad(6, 'customer_user_id or profile_id is required'),
    bad(7, 'not the order id'),
  ]);
});

test.each([
  ['ada;ada;app_store;false', apple('ada', 'production')],
  ['$RCAnonymousID:87c6;ada;mac_app_store;TRUE', apple('ada', 'sandbox')],
  ['$RCAnonymousID:87c6;$RCAnonymousID:87c6;app_store;f', bad(2, 'RCAnonymousID:87c6 is read as empty')],
  ['ada;bob;app_store;false', bad(2, 'given twice.*--column customer_user_id=')],
  ['ada;ada;app_store;perhaps', bad(2, 'is_sandbox must be true or false')],
  ['ada;ada;promotional;false', bad(2, 'store must be')],
])("RevenueCat's row %s", async (row, expected) => {
  const header =
    'rc_original_app_user_id;rc_last_seen_app_user_id_alias;store;is_sandbox;product_identifier;store_transaction_id;original_store_transaction_id';
  expect(await read(`${header}\n${row};yearly;3000000000000002;3000000000000001`)).toEqual([expected]);
});

describe('a column', () => {
  const FILE = 'user_id,app_user_id,owner.id,paddle_token\nada,bob,cy,txn_1';

  test.each([
    [{}, 'ada'],
    [{ customer_user_id: 'App User ID' }, 'bob'],
    [{ customer_user_id: 'owner.id' }, 'cy'],
  ])("is found by --column, then by the import's name, then by an export's: %j", async (columns, user) => {
    expect(await read(FILE, { columns })).toEqual([paddle(user, 'txn_1')]);
  });

  test.each([{ customer_user_id: 'profile_id' }, { profile_id: '' }])(
    'is not sent to Botsi with %j',
    async (columns) => {
      const file =
        'user,profile_id,token,original_transaction_id,product_id\nada,ada,3000000000000002,3000000000000001,yearly';
      expect(await read(file, { store: 'app_store', columns })).toEqual([apple('ada')]);
    },
  );

  test('that is missing is named beside those that were found', async () => {
    await expect(read(FILE, { columns: { token: 'receipt' } })).rejects.toThrow(
      'the column "receipt".\nLine 1 has: user_id, app_user_id, owner.id, paddle_token.',
    );
    await expect(read('Sales in May\n\nid;user;receipt\n1;ada;txn_1')).rejects.toThrow(
      'the column token.\nLine 3 has: id, user, receipt.',
    );
  });
});

describe('a row that says that it is not paid', () => {
  const PAYMENTS = `id,Created date (UTC),Status,Invoice ID,PaymentIntent ID,user_id (metadata)
ch_1,2026-05-01,Paid,,pi_1,ada
ch_2,2026-05-01,Refunded,,pi_2,bob
ch_3,2026-05-01,Failed,,pi_3,
ch_4,2026-05-01,Canceled,,pi_4,cy
ch_5,2026-05-01,Partially refunded,,pi_5,di
ch_6,2026-05-01,Paid,in_6,pi_6,ed
ch_7,2026-05-02,Paid,,pi_3,flo`;

  test("is skipped, even if it is bad too, and does not take a later row's token", async () => {
    expect(await read(PAYMENTS)).toEqual([
      stripe('ada', 'pi_1'),
      '3: refunded',
      '4: never_paid',
      '5: never_paid',
      stripe('di', 'pi_5'),
      bad(7, 'sub_ id'),
      stripe('flo', 'pi_3'),
    ]);
  });

  test('is sent if that is asked for', async () => {
    expect((await read(PAYMENTS, { includeUnpaid: true }))[1]).toEqual(stripe('bob', 'pi_2'));
  });

  test('is told from a cancelled subscription, which was paid for', async () => {
    const paddleExport =
      'transaction_id,transaction_status,custom_data\ntxn_1,canceled,"{""user_id"":1}"\ntxn_2,draft,';
    expect(await read(paddleExport)).toEqual(['2: never_paid', '3: never_paid']);
    expect(await read('id,Status,user_id (metadata)\nsub_1,canceled,ada\nsub_2,incomplete_expired,bob')).toEqual([
      stripe('ada', 'sub_1'),
      '3: never_paid',
    ]);
    expect(await read('user,transaction_id,status\nada,txn_1,cancelled', { store: 'paddle' })).toEqual([
      paddle('ada', 'txn_1'),
    ]);
  });

  test("is found in Adapty's export, whose profile ids never go to Botsi", async () => {
    const file = `profile_id,event_type,event_datetime,transaction_id,original_transaction_id,customer_user_id,store,product_id
a1,subscription_started,2026-05-01,3000000000000002,3000000000000001,ada,app_store,yearly
a2,subscription_refunded,2026-05-01,txn_1,sub_1,bob,paddle,pro_1`;
    expect(await read(file)).toEqual([apple('ada'), '3: refunded']);
  });

  test.each(['0000-00-00 00:00:00', '0001-01-01T00:00:00Z', '1970-01-01', 'f', '0'])(
    'is not one whose refunded_at is %s, nor one that a file of your own calls billed',
    async (never) => {
      const file = `user,transaction_id,status,refunded_at\nada,txn_1,billed,${never}`;
      expect(await read(file, { store: 'paddle' })).toEqual([paddle('ada', 'txn_1')]);
    },
  );

  test("is found by a refund's date, or its flag", async () => {
    expect(
      await read('user,paddle_token,refunded_at\nada,txn_1,NULL\nbob,txn_2,2026-05-01', { store: 'paddle' }),
    ).toEqual([paddle('ada', 'txn_1'), '3: refunded']);
    const charge = (refunded) =>
      JSON.stringify({ id: 'ch_1', livemode: true, refunded, payment_intent_id: 'pi_1', metadata: { user_id: 'ada' } });
    expect(await read(charge(true))).toEqual(['1: refunded']);
    expect(await read(charge(false))).toEqual([stripe('ada', 'pi_1')]);
  });
});

describe('a refund', () => {
  const withRefund = (cell, options) => read(`user,paddle_token,refunded_at\nada,txn_1,"${cell}"`, options);
  const cells = (list) => list.split('|');

  test.each(
    cells(
      '46085|46085.52083|46085,5|46,085.00|46 085|3/4/26|04.03.26 12:30|4-Mar-26|Mar-26|4-Mar|20260304|2026年3月4日|1772582400|1.77258E+12|1,772,582,400|WAHR|VRAI|1.0|Refunded',
    ),
  )('is read from %s', async (cell) => expect(await withRefund(cell)).toEqual(['2: refunded']));

  test.each(
    cells(
      'FALSE|FALSCH|no|0.00|25569|1/0/00|1/0/1900|30.12.1899|1/1/70 0:00|1969-12-31 16:00|00:00:00|9999-12-31|#N/A',
    ),
  )('is not read from %s', async (cell) => expect(await withRefund(cell)).toEqual([paddle('ada', 'txn_1')]));

  test.each(cells('########|#VALUE!|#REF!|Err:502|pending|9.99|1999|-1|30:00.0|?'))(
    'that says %s is a bad row, unless refunds are sent anyway',
    async (cell) => {
      expect(await withRefund(cell)).toEqual([bad(2, 'refunded_at is ')]);
      expect(await withRefund(cell, { includeUnpaid: true })).toEqual([paddle('ada', 'txn_1')]);
    },
  );

  test.each(['status', 'environment', 'is_sandbox'])(
    'nor is a failed formula in %s taken for empty',
    async (column) => {
      const file = `store,user,token,original_transaction_id,product_id,${column}\napple,ada,2,1,p,#REF!`;
      expect(await read(file)).toEqual([bad(2, `${column} is #REF!`)]);
    },
  );

  test('on any row holds back its transaction, and no other payment of the subscription', async () => {
    const file = `store,user,token,transaction_id,subscription_id,status,Refund date
paddle,ada,txn_1,,,paid,
paddle,,,txn_1,,refunded,
paddle,bob,txn_1,,,paid,
stripe,cy,,in_1,sub_1,paid,46085
stripe,cy,,in_2,sub_1,paid,
stripe,di,pi_1,,,paid,
stripe,di,pi_1,ch_1,,refunded,
paddle,ed,txn_2,,,paid,
paddle,ed,txn_2,,,paid,soon`;
    expect(await read(file)).toEqual([
      '2: line 3 says that this transaction was refunded',
      '3: refunded',
      '4: line 3 says that this transaction was refunded',
      '5: refunded',
      stripe('cy', 'sub_1'),
      '7: line 8 says that this transaction was refunded',
      '8: refunded',
      bad(9, 'line 10 '),
      bad(10, 'refunded_at is soon'),
    ]);
  });
});

test.each(['signed_transaction', 'signedTransaction'])("Apple's %s is sent from a column", async (column) => {
  const file = `store,user,token,original_transaction_id,product_id,${column}\napple,ada,2,1,p,a.b.c`;
  expect(await read(file)).toMatchObject([{ signedTransaction: 'a.b.c' }]);
});
