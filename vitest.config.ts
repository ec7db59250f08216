import { resolve } from 'node:path';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';

/** `runs` is how many cases the simulations try, unless the variable RUNS says otherwise. */
function project(name: string, runs: number, folders: string[]): TestProjectInlineConfiguration {
  const include = folders.map((folder) => `test/${folder}/**/*.test.ts`);
  return { extends: true, test: { name, include, env: { RUNS: process.env.RUNS ?? String(runs) } } };
}

export default defineConfig({
  test: {
    // `npm test` runs the first two. CONTRIBUTING.md says what belongs in each folder.
    projects: [
      project('fast', 20, ['unit', 'storage', 'simulation', 'conformance', 'local']),
      project('gateway', 20, ['behaviour', 'e2e', 'stack']),
      project('slow', 400, ['slow', 'released', 'console', 'simulation', 'conformance']),
    ],
    globalSetup: ['test/support/scratch-folder.ts'],
    setupFiles: ['test/support/seed.ts'],
    maxWorkers: 2,
    // A worker keeps its modules from one file to the next, so it loads CDK and compiles the handlers only once.
    isolate: false,
    // With no limit, Node lets each worker's garbage grow to over a gigabyte before it collects any.
    execArgv: ['--max-old-space-size=768'],
    // These only end a test that hangs, so they leave room for a busy machine.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 30_000, interval: 50 } },
    env: {
      AWS_ACCESS_KEY_ID: 'dummy',
      AWS_SECRET_ACCESS_KEY: 'dummy',
      AWS_REGION: 'us-east-1',
      AWS_EC2_METADATA_DISABLED: 'true',
      CDK_DISABLE_CLI_TELEMETRY: 'true',
      NODE_COMPILE_CACHE: resolve('.cache/compiled'),
    },
  },
});
