import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { linesOf } from '../../cli/import/lines.ts';
import { ResultList } from '../../cli/import/result-list.ts';
import { SeenTokens } from '../../cli/import/seen-tokens.ts';
import { purchaseIdOf, userKeyOf } from '../../shared/contract/purchase-id.ts';
import { read } from '../support/import.ts';

const HEADER = 'store,customer_user_id,token,original_transaction_id,product_id';
const ROWS = 'paddle,Zoë,txn_1,,\napp_store,42,9007199254740993,7,monthly\n';
const CLEAN = `${HEADER}\n${ROWS}`;
const EXPECTED = [
  { customer_user_id: 'Zoë', paddle_token: 'txn_1' },
  {
    customerUserId: '42',
    transactionId: '9007199254740993',
    originalTransactionId: '7',
    productId: 'monthly',
    source: 'restore',
  },
];

test.each([
  ['clean', CLEAN],
  ['a byte-order mark and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
  ['CR alone', CLEAN.replaceAll('\n', '\r')],
  ['UTF-16 with tabs', Buffer.from(`\uFEFF${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le').swap16()],
  ['semicolons under a sep line', `sep=;\n${CLEAN.replaceAll(',', ';')}`],
  [
    'a header as people write it',
    `Store, Customer User ID, TOKEN, originalTransactionId, Product-ID\n${ROWS.replace('app_store', 'App Store')}`,
  ],
  ['a title and blank rows', `"Purchases, 2026",,,,\n,,,,\n${HEADER}\n\n,,,,\n${ROWS}\n\n`],
  ['gzip', gzipSync(CLEAN)],
  ['gzipped UTF-16', gzipSync(Buffer.from(`\uFEFF${CLEAN}`, 'utf16le'))],
  ['two gzip files joined', Buffer.concat(ROWS.split('\n').map((row) => gzipSync(`${HEADER}\n${row}\n`)))],
  [
    'a second header in another order',
    'store,user,token\npaddle,Zoë,txn_1\nstore,token,user,product_id,original_transaction_id\napple,9007199254740993,42,monthly,7',
  ],
  ['words for nothing in the unused cells', CLEAN.replace('txn_1,,', 'txn_1,NULL,#N/A')],
  ['a Markdown fence', `\`\`\`csv\n${CLEAN}\`\`\``],
  ["psql's aligned table", `${HEADER}\n------+-----\n${ROWS}(2 rows)\n`.replaceAll(',', ' | ')],
  ['a header that starts with #', `# ${CLEAN}`],
  ['a store in full-width letters', CLEAN.replace('paddle', 'ｐａｄｄｌｅ')],
  ['a repeated header', `${CLEAN}\uFEFF${HEADER}\n`],
  ['ids guarded as text', CLEAN.replace('9007199254740993', '"=""9007199254740993"""').replace(',7,', ",'7,")],
  ['a note over several lines', `${HEADER},note\n${ROWS.replace(',,\n', ',,,"one\n\ntwo, ""three"""\n')}`],
  [
    'JSON Lines',
    '{"customer_user_id": "Zoë", "paddle_token": "txn_1"}\n\n{"store": "app_store", "customerUserId": "42", "transactionId": 9007199254740993, "originalTransactionId": "7", "productId": "monthly"}',
  ],
])('%s', async (_, content) => {
  expect(await read(content)).toEqual(EXPECTED);
});

test('JSON Lines may have comments', async () => {
  expect(await read('// May\n{"user": "Zoë", "paddle_token": "txn_1"}\n# end')).toEqual([EXPECTED[0]]);
});

test('a code page is never guessed', async () => {
  const bytes = Buffer.from(CLEAN, 'latin1');
  expect(await read(bytes)).toEqual([expect.stringMatching(/^2: .*--encoding/), EXPECTED[1]]);
  expect(await read(bytes, { encoding: 'windows-1252' })).toEqual(EXPECTED);
});

test.each([
  ['app_store,u,2.0E+15,1,p', 'a spreadsheet took the id for a number'],
  ['app_store,u,"2,00000E+15",1,p', 'a spreadsheet took the id for a number'],
  ['app_store,u,1,"2,000,000,123",p', 'a spreadsheet took the id for a number'],
  ['paddle,42.0,txn_2', 'a spreadsheet took the id for a number'],
  ['paddle,"ada,txn_2', 'a quotation mark'],
  ['paddle,Lovelace, Ada,txn_2,a,b', 'the row has 6 cells'],
  ['amazon,u,t', 'store must be'],
  [',u,sub_2', 'store is missing'],
  ['stripe,u,', 'stripe_token is required'],
  ['stripe,u,in_1', 'must be a Stripe sub_ or pi_ id, and the row has in_1'],
  ['paddle,u,ctm_01', 'must be a Paddle txn_ or sub_ id'],
  ['app_store,,1,,', 'product_id is required; original_transaction_id is required'],
  ['play_store,u,t', 'product_id is required; exactly one of subscription_offer_details and'],
  ['play_store,u,GPA.1234-5678,,p', 'not the order id'],
])('the row %s is refused by its line, and the others go on', async (row, cause) => {
  expect(await read(`${HEADER}\n${row}\n${ROWS.replace('Zoë', '"Zoë"')}`)).toEqual([
    expect.stringMatching(`^2: .*${cause}`),
    ...EXPECTED,
  ]);
});

test("Google's offer is a JSON cell", async () => {
  const [body] = await read(
    'store,user,token,product_id,One-time purchase offer details,is_experiment\ngoogle,u,t,p,"{""currencyCode"": ""USD""}",TRUE',
  );
  expect(body).toEqual({
    customerUserId: 'u',
    token: 't',
    productId: 'p',
    oneTimePurchaseOfferDetails: { currencyCode: 'USD' },
    isExperiment: true,
  });
});

test.each([
  ['', 'There are no rows in'],
  ['\uFEFF\r\n \n', 'There are no rows in'],
  ['[]', 'JSON array'],
  ['PAR1\u0015\u0004', 'Parquet'],
  [ROWS, 'No header found'],
  ['[\n{"store": "paddle"}]', 'JSON array'],
  ['PK\u0003\u0004', 'Save the sheet as CSV'],
])('the file %j is refused whole', async (content, cause) => {
  await expect(read(content)).rejects.toThrow(cause);
});

test.each([
  'NULL',
  'null',
  '(null)',
  '\\N',
  '#N/A',
  'N/A',
  '#NV',
  '#REF!',
  '#NAME?',
  'nan',
  'NaN',
  'NA',
  '<NA>',
  'None',
  'undefined',
  '-',
])('%s is no user and no token, and takes nothing from the real customer', async (word) => {
  const rows = [
    [word, 'txn_1'],
    ['ada', word],
    ['ada', 'txn_1'],
  ];
  const expected = (firstLine) => [
    `${firstLine}: customer_user_id is required (${word} is read as empty)`,
    `${firstLine + 1}: paddle_token is required (${word} is read as empty)`,
    { customer_user_id: 'ada', paddle_token: 'txn_1' },
  ];
  expect(await read(['user,paddle_token', ...rows].join('\n'), { store: 'paddle' })).toEqual(expected(2));
  const jsonLines = rows.map(([user, token]) => JSON.stringify({ user, token })).join('\n');
  expect(await read(jsonLines, { store: 'paddle' })).toEqual(expected(1));
});

test.each(['Nan', 'Nil', 'nullable', '0', '#42'])('%s is a user', async (user) => {
  expect(await read(`user,paddle_token\n${user},txn_1`)).toEqual([{ customer_user_id: user, paddle_token: 'txn_1' }]);
});

test('a token goes to the first good line that has it, within one store', async () => {
  expect(
    await read('store,user,token\npaddle,ada,sub_1\npaddle,eve,sub_1\npaddle,ada,sub_1\nstripe,eve,sub_1'),
  ).toEqual([
    { customer_user_id: 'ada', paddle_token: 'sub_1' },
    expect.stringMatching(/^3: line 2 has the same token under another user/),
    '4: the same purchase is on line 2',
    { customer_user_id: 'eve', stripe_token: 'sub_1' },
  ]);
});

const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}`;
const GOOGLE = 'store,user,token,product_id,subscription_offer_details\ngoogle,u,t,p,';

test.each([
  ['a huge CSV row', `store,user,token\npaddle,u,${'x'.repeat(3e6)}\npaddle,ada,txn_1`, '2: the row is longer than'],
  [
    'a huge JSON row',
    `{"user":"${'x'.repeat(3e6)}"}\n{"user":"ada","paddle_token":"txn_1"}`,
    '1: the row is longer than',
  ],
  ['a deep JSON row', `{"user":${nested(1e5)}}\n{"user":"ada","paddle_token":"txn_1"}`, '1: the row is nested'],
  ['a string that never ends', `{"${'\\"'.repeat(4e5)}\n{"user":"ada","paddle_token":"txn_1"}`, '1: the line is not'],
  ['an object as the store', '{"store":{"toString":1}}\n{"user":"ada","paddle_token":"txn_1"}', '1: store must be'],
  ['a deep cell', `${GOOGLE}${nested(1e5)}\npaddle,ada,txn_1`, '2: subscription_offer_details is nested'],
  ['a large offer', `${GOOGLE}"{""a"":""${'x'.repeat(7e4)}""}"\npaddle,ada,txn_1`, '2: the purchase is larger than'],
])('%s is refused by its line, and the next is read', async (_, content, problem) => {
  expect(await read(content)).toEqual([
    expect.stringContaining(problem),
    { customer_user_id: 'ada', paddle_token: 'txn_1' },
  ]);
});

test('a gzip file that was cut short is an error, not a shorter file', async () => {
  await expect(read(gzipSync(CLEAN).subarray(0, -12))).rejects.toThrow(/Cannot read .*unexpected end/);
});

test('lines are the same wherever the chunks are cut', async () => {
  const chunks = fc.array(fc.string({ unit: fc.constantFrom('a', '\r', '\n'), maxLength: 4 }));
  await fc.assert(
    fc.asyncProperty(chunks, async (pieces) => {
      const expected = pieces.join('').split(/\r\n|\r|\n/);
      if (expected.at(-1) === '') expected.pop();
      expect(await Array.fromAsync(linesOf(pieces))).toEqual(
        expected.map((text, index) => ({ number: index + 1, text })),
      );
    }),
  );
});

test('every token is still known after the tables have grown', () => {
  const seen = new SeenTokens();
  const lines = Array.from({ length: 20_000 }, (_, index) => index + 1);
  const ask = (user) => lines.map((line) => seen.earlierRow(purchaseIdOf(userKeyOf(user), 'paddle', `t${line}`), line));
  expect(ask('ada').filter(Boolean)).toEqual([]);
  expect(ask('eve')).toEqual(lines.map((line) => ({ line, isSameUser: false })));
  expect(ask('ada')).toEqual(lines.map((line) => ({ line, isSameUser: true })));
});

test('a list of results that has spilled to disk comes back whole and in order', async () => {
  const results = Array.from({ length: 1234 }, (_, line) => ({ line, outcome: 'queued', customer_user_id: 'Zoë' }));
  const list = new ResultList();
  for (const result of results) list.add(result);
  expect(await Array.fromAsync(list)).toEqual(results);
  list.close();
});
