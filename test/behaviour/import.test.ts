import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { expect, onTestFinished, test } from 'vitest';
import { sendJson, serve } from '../../local/http.ts';
import { runCli } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { useGateway } from '../support/gateway.ts';
import { unique } from '../support/requests.ts';

const gateway = useGateway();
const cli = (args, options) => runCli(['--data-dir', gateway.dataDir, ...args], options);
const json = async (...args) => JSON.parse((await cli([...args, '--json'])).stdout);

const scratchFile = () => join(gateway.dataDir, `${unique('file')}.csv`);
const csvOf = (sales) => ['store,user,token', ...sales.map(({ user, token }) => `paddle,${user},${token}`)].join('\n');
const reportIn = (file) => parse(readFileSync(file), { columns: true });

test('import goes on past bad rows, and is safe to run twice', async () => {
  const [first, second, owned] = await Promise.all([gateway.sale(), gateway.sale('app_store'), gateway.sale()]);
  await owned.send();
  const file = join(gateway.dataDir, 'past.csv');
  const rows = [
    `paddle,${first.user},${first.token}`,
    'apple,bob,2.0E+15,1,p',
    `paddle,eve,${owned.token}`,
    `apple,${second.user},${second.token},1,p`,
  ];
  writeFileSync(file, ['store,customer_user_id,token,original_transaction_id,product_id', ...rows].join('\n'));

  const run = await cli(['import', file]);
  expect(run).toMatchObject({ code: 1, stdout: '2 queued, 0 already validated, 2 bad.\n' });
  expect(run.stderr).toMatch(
    /line 3: token is 2.0E\+15: a spreadsheet.*line 4: this purchase belongs to another user/s,
  );
  for (const { user } of [first, second]) await gateway.until((await gateway.purchasesOf(user))[0].id, 'validated');
  expect(await json('import', file)).toMatchObject({
    complete: true,
    queued: 0,
    already_validated: 2,
    bad_rows: [{ line: 3 }, { line: 4 }],
  });
  expect([first.calls().length, second.calls().length]).toEqual([1, 1]);
});

test('marks its purchases as imported unless told that they are new, and counts the rows that it skips', async () => {
  const [past, missed] = [await gateway.sale(), await gateway.sale()];
  const input = `store,user,token,status\npaddle,${past.user},${past.token},paid\npaddle,eve,txn_1,Refunded`;
  expect(await cli(['import', '-'], { input })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('1 refunded, 0 bad'),
  });
  await cli(['import', '-', '--as-new'], { input: csvOf([missed]) });
  const purchases = [...(await gateway.purchasesOf(past.user)), ...(await gateway.purchasesOf(missed.user))];
  expect(purchases.map(({ imported }) => imported)).toEqual([true, false]);
});

test('a dry run of piped gzip finds what a real run finds, and the earlier line gets the token', async () => {
  const sale = await gateway.sale();
  const { user, token } = sale;
  const rival = unique('user');
  const input = gzipSync(csvOf([{ user: 'NULL', token }, sale, { user: rival, token }, sale]));

  const dry = await cli(['import', '-', '--dry-run'], { input });
  expect(dry.code).toBe(1);
  expect(dry.stdout).toMatch(
    new RegExp(`3 +paddle +${user.slice(0, 30)}.*\n1 good, 1 repeated, 2 bad. Nothing was sent.\n$`),
  );
  expect(dry.stderr).toMatch(/^line 2: customer_user_id is required.*\nline 4: line 3 has the same token.*\n$/);
  expect(await gateway.purchasesOf(user)).toEqual([]);

  expect(await cli(['import', '/dev/stdin', '--wait'], { input })).toEqual({
    code: 1,
    stdout:
      '1 queued, 0 already validated, 1 repeated, 2 bad.\nOf those queued: 1 validated, 0 rejected, 0 still pending.\n',
    stderr: dry.stderr,
  });
  expect([await gateway.purchasesOf('NULL'), await gateway.purchasesOf(rival)]).toEqual([[], []]);
  expect((await gateway.access(user)).body.data.active).toBe(true);
});

test("--wait counts how the purchases ended, and --report has each row's outcome in the file's order", async () => {
  const [good, refused, stuck] = await Promise.all([gateway.sale(), gateway.sale(), gateway.sale()]);
  refused.fail({ mode: 'answer', status: 400, body: { errors: ['=1+1'], error_code: 'no_such_token' } });
  stuck.fail({ status: 500 });
  const report = scratchFile();
  const input = csvOf([good, refused, stuck, { user: '=cmd()', token: '' }]);

  const importing = cli(['import', '-', '--wait', '--report', report, '--json'], { input });
  await eventually(() => refused.calls().length && stuck.calls().length);
  stuck.heal();
  await gateway.until((await gateway.purchasesOf(refused.user))[0].id, 'rejected');
  const { stdout, code } = await importing;

  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({
    complete: true,
    queued: 3,
    bad: 1,
    validated: 2,
    rejected: 1,
    pending: 0,
  });
  expect(reportIn(report)).toMatchObject([
    {
      line: '2',
      outcome: 'validated',
      customer_user_id: good.user,
      purchase_id: (await gateway.purchasesOf(good.user))[0].id,
    },
    { line: '3', outcome: 'rejected', error_code: 'no_such_token', problem: "'=1+1" },
    { line: '4', outcome: 'validated', error_code: '', problem: '' },
    { line: '5', outcome: 'bad', customer_user_id: "'=cmd()", problem: 'paddle_token is required' },
  ]);
  expect(readFileSync(report, 'utf8')).not.toContain(good.token);
});

test('the wait ends when nothing settles, with exit code 3', async () => {
  const stuck = await gateway.sale();
  stuck.fail({ status: 500 });
  expect(await cli(['import', '-', '--wait-timeout', '1'], { input: csvOf([stuck]) })).toMatchObject({
    code: 3,
    stdout: expect.stringContaining('0 validated, 0 rejected, 1 still pending.'),
  });
});

test('an import that the gateway stops says how far it came', async () => {
  const server = await serve((_request, _body, response) =>
    sendJson(response, 401, { errors: ['wrong key'], error_code: 'unauthorized' }),
  );
  onTestFinished(server.stop);
  const report = scratchFile();
  const input = csvOf(Array.from({ length: 500 }, (_, index) => ({ user: 'ada', token: `txn_${index}` })));
  const run = await cli(['import', '-', '--url', server.url, '--key', 'k', '--wait', '--report', report, '--json'], {
    input,
  });

  expect(run).toMatchObject({ code: 1, stderr: expect.stringMatching(/stopped early.*wrong key/s) });
  expect(JSON.parse(run.stdout)).toMatchObject({ complete: false, queued: 0, bad_rows: [] });
  expect(new Set(reportIn(report).map(({ outcome }) => outcome))).toEqual(new Set(['interrupted']));
  expect(reportIn(report).length).toBeLessThan(50);
});

test('a file with only a header says so', async () => {
  expect(await cli(['import', '-'], { input: csvOf([]) })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('There are no rows in standard input'),
  });
});

test('the report never replaces the file that is being imported', async () => {
  const file = scratchFile();
  writeFileSync(file, csvOf([]));
  expect(await cli(['import', file, '--report', file])).toMatchObject({ code: 2 });
  expect(readFileSync(file, 'utf8')).toBe(csvOf([]));
});

test.each([
  [['missing.csv'], 'Cannot read missing.csv'],
  [['-'], 'There are no rows in standard input'],
  [['-', '--column', 'buyer=id'], 'COLUMN is one of store, customer_user_id'],
  [['-', '--wait', '--dry-run'], 'cannot be used with'],
])('import %j is wrong usage', async (args, cause) => {
  expect(await cli(['import', ...args])).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
});

test('a refund at the end of a pipe holds back the first row', async () => {
  const { user, token } = await gateway.sale();
  const others = Array.from({ length: 3000 }, (_, index) => `paddle,eve,txn_${index},1`);
  const rows = ['store,user,token,refunded_at', `paddle,${user},${token},`, ...others, `paddle,${user},${token},46085`];
  const { stdout } = await cli(['import', '-'], { input: gzipSync(rows.join('\n')) });
  expect(stdout).toContain('0 queued, 0 already validated, 3002 refunded, 0 bad');
});
