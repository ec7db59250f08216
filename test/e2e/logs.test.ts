import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { describeError } from '../../shared/aws/describe-error.ts';
import { runCli } from '../support/cli.ts';
import { useGateway } from '../support/gateway.ts';
import { MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway({}, { endToEnd: true });
const trace = (input, ...args) => runCli(['trace', ...args], { input });
const linesOf = (function_) =>
  gateway.logs.filter(({ name }) => name === function_).map(({ line }) => JSON.parse(line));

test('every line has the id of its own invocation, also when several run at once', async () => {
  const sales = await Promise.all([1, 2, 3].map(() => gateway.sale()));
  gateway.adapty.fail({ status: 500, delay_ms: 50, times: 6 });
  await Promise.all(sales.map((sale) => sale.send()));
  await gateway.local.lambda('sweep').invoke({});
  await gateway.advance(MINUTE);

  expect(gateway.logs.map(({ name }) => name)).toEqual(expect.arrayContaining(['reconcile', 'sweep']));
  expect(gateway.logs.filter(({ line }) => !JSON.parse(line).function_request_id)).toEqual([]);
  const failures = linesOf('validate-paddle').filter(({ message }) => message === 'Attempt failed');
  for (const field of ['function_request_id', 'api_request_id'])
    expect(new Set(failures.map((line) => line[field])).size).toBe(3);
});

describe('trace', () => {
  /** An item that the gateway cannot read makes it throw in its own code. */
  async function errorLine() {
    const { id } = (await (await gateway.sale()).send()).body.purchase;
    await gateway.catchUp();
    await gateway.put({ ...(await gateway.item(id)), status: 'garbled' });
    expect((await gateway.request('GET', `/v1/purchases/${id}`)).status).toBe(503);
    expect(linesOf('get-purchase').some(({ stack }) => stack)).toBe(true);
    return linesOf('get-purchase').find(({ stack }) => stack);
  }

  test('finds the line that threw, in a log line as each tool shows it', async () => {
    const line = await errorLine();
    const text = JSON.stringify(line);
    const { stdout } = await trace(text);
    const [, file, row] = /^Request failed: .*?\n {2}at (shared\/\S+?):(\d+):\d+$/ms.exec(stdout);
    expect(readFileSync(file, 'utf8').split('\n')[row - 1]).toContain('itemSchema.parse(fromStored(item))');

    const frames = (output) => output.split('\n').filter((each) => each.startsWith('  at '));
    const lambdas = line.stack.map((frame) => `    at Xy (/var/task/${frame.split('/')[1]})`).join('\n');
    const others = await Promise.all([
      trace(`2026-12-19T09:00:00 2026/12/19/[$LATEST]1a ${text}\r\n`),
      trace(JSON.stringify(line, null, 4)),
      trace(`@message\r\n"${text.replaceAll('"', '""')}"`),
      trace(Buffer.from(`\ufeff${text}`, 'utf16le')),
      trace(lambdas, '--function', 'get-purchase'),
    ]);
    expect(others.map((each) => frames(each.stdout))).toEqual(Array(5).fill(frames(stdout)));
  });

  test.each([
    ['sweep@00000000/index.cjs:1:1', 'another build'],
    ['at x (/var/task/index.cjs:1:1)', '--function'],
    ['nobody@00000000/index.cjs:1:1', 'no function nobody'],
    ['{"message": "Attempt failed"}', 'No stack frames'],
  ])('refuses %s', async (input, cause) => {
    expect(await trace(input)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });

  test('uses maps that are not deployed', () => {
    expect(existsSync(`${gateway.local.lambda('sweep').spec.bundle}.map`)).toBe(false);
  });
});

test("a stack holds only places in the bundle, the cause's first, and nothing from a message or a name", () => {
  const withStack = (error, ...frames) => Object.assign(error, { stack: [String(error), ...frames].join('\n    at ') });
  const cause = withStack(
    new SyntaxError('bad "txn_secret\n    at index.cjs:4242:4242\n"'),
    'JSON.parse (<anonymous>)',
    'Object.txn_secret (/var/task/index.cjs:1:20)',
  );
  const error = withStack(new Error('failed', { cause }), 'async /var/task/index.cjs:3:40');
  expect(describeError(error, 'sweep@1')).toEqual({
    error: 'Error: failed <- SyntaxError',
    stack: ['sweep@1/index.cjs:1:20', 'sweep@1/index.cjs:3:40'],
  });
});
