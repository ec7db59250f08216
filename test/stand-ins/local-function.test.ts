import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { LocalClock } from '../../infra/local/clock.ts';
import { LocalFunction } from '../../infra/local/lambda.ts';

function functionThat(code) {
  const folder = mkdtempSync(join(inject('scratch'), 'function-'));
  const bundle = join(folder, 'index.cjs');
  writeFileSync(bundle, `exports.handler = async () => { ${code} };`);
  const spec = { name: 'sample', bundle, exported: 'handler', timeoutSeconds: 30, environment: {} };
  const lines = [];
  const lambda = new LocalFunction(spec, new LocalClock(folder), (_name, line) => lines.push(line));
  onTestFinished(() => lambda.kill());
  return { invoke: () => lambda.invoke({}), lines };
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
