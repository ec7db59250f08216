import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { LocalClock } from '../../local/clock.ts';
import { ThreadedFunction } from '../../local/lambda.ts';

function functionThat(code) {
  const folder = mkdtempSync(join(inject('scratch'), 'function-'));
  const bundle = join(folder, 'index.cjs');
  writeFileSync(bundle, `exports.handler = async () => { ${code} };`);
  const spec = { name: 'sample', bundle, exported: 'handler', timeoutSeconds: 30, environment: {} };
  const lines = [];
  const lambda = new ThreadedFunction(spec, {
    aws: { endpoint: 'http://127.0.0.1:1' },
    clock: new LocalClock(folder),
    writeLog: (_name, line) => lines.push(line),
  });
  onTestFinished(() => lambda.kill());
  return { lambda, invoke: () => lambda.invoke({}), lines };
}

const LOG_FOUR_LINES = `console.log('one'); console.error('two'); console.log('three\\nfour');`;
const FOUR_LINES = ['one', 'two', 'three', 'four'];

test('when a function answers, all that it logged has been written, in order', async () => {
  const { invoke, lines } = functionThat(LOG_FOUR_LINES);
  await invoke();
  expect(lines).toEqual(FOUR_LINES);
});

test('a function that throws has its log written before its failure', async () => {
  const { invoke, lines } = functionThat(`${LOG_FOUR_LINES} throw new Error('Broken');`);
  await expect(invoke()).rejects.toThrow('sample failed');
  expect(lines).toEqual([...FOUR_LINES, expect.stringContaining('Invocation failed')]);
});

test('a function keeps what it has cached until it is reset or killed', async () => {
  const { lambda, invoke } = functionThat('exports.count = (exports.count ?? 0) + 1; return exports.count;');
  expect([await invoke(), await invoke()]).toEqual([1, 2]);
  for (const end of [() => lambda.reset(), () => lambda.kill()]) {
    await end();
    expect(await invoke()).toBe(1);
  }
});

test('killing a function fails the invocation that is under way', async () => {
  const { lambda, invoke } = functionThat('await new Promise(() => undefined);');
  const failure = expect(invoke()).rejects.toThrow('the function was stopped');
  await lambda.kill();
  await failure;
});

test("a call to AWS looks connected at once, so that the SDK's shorter timeout for connecting does not end it", async () => {
  const { invoke } = functionThat(
    `return require('node:http').request({ host: '127.0.0.1', port: 1 }).socket.connecting;`,
  );
  expect(await invoke()).toBe(false);
});
