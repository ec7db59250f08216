// Runs the sample backend of docs/mobile.md, and the tests that the guide gives its readers.
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, inject, test } from 'vitest';

/** The copies take the client and the local run from the source, since `dist/` may be older. */
function copyExample() {
  const folder = join(inject('scratch'), 'mobile-example');
  const sourceOf = (path) => JSON.stringify(pathToFileURL(resolve(path)));
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{"type": "module"}');
  const examples = ['mobile-backend.ts', 'mobile-backend.test.ts', 'mobile-gateway.json'];
  const files = {
    ...Object.fromEntries(examples.map((file) => [file, readFileSync(join('examples', file), 'utf8')])),
    'mobile.test.mts': /^```ts\n(import .*?)^```/ms.exec(readFileSync('docs/mobile.md', 'utf8'))[1],
  };
  for (const [file, text] of Object.entries(files)) {
    const code = text
      .replace("'purchase-gateway/client'", sourceOf('client/client.ts'))
      .replace("'purchase-gateway/testing'", sourceOf('local/testing/testing.ts'));
    writeFileSync(join(folder, file), code);
  }
  return folder;
}

test("the mobile guide's tests pass, that of its backend and the short one on the page", {
  timeout: 300_000,
}, async () => {
  const run = promisify(execFile)(process.execPath, ['--test', '--test-reporter=tap'], { cwd: copyExample() });
  const { stdout } = await run.catch((failed) => failed);
  expect(stdout).toMatch(/# pass 5\n# fail 0/);
});
