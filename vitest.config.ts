import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';

const FAST = ['test/{unit,simulation,conformance,stand-ins}/**/*.test.ts'];

export default defineConfig({
  test: {
    projects: [
      // These need no gateway, no bundles and no CDK.
      { extends: true, test: { name: 'fast', include: FAST } },
      // A worker keeps its modules from one file to the next, and with them its running gateways.
      {
        extends: true,
        test: {
          name: 'full',
          include: ['test/**/*.test.ts'],
          exclude: FAST,
          isolate: false,
          globalSetup: ['test/support/bundle-cli.ts'],
        },
      },
    ],
    globalSetup: ['test/support/scratch-folder.ts'],
    setupFiles: ['test/support/seed.ts'],
    maxWorkers: 2,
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
      // The tests start the CLI, CDK and the functions hundreds of times.
      NODE_COMPILE_CACHE: resolve('.cache/compiled'),
    },
  },
});
