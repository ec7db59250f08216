import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Plugin } from 'esbuild';

/** Imports inside the AWS SDK that a Lambda function has no use for, and that would only lengthen its cold start. */
const UNUSED = [
  // Credentials from profiles, single sign-on and containers.
  /^@aws-sdk\/credential-provider-node$/,
  // The reader of ~/.aws/config, which Lambda does not have.
  /\/loadSharedConfigFiles$/,
  // Event streams, which none of the gateway's calls uses. The SDK imports this module dynamically, which stops esbuild
  // from dropping unused code.
  /^@smithy\/core\/event-streams$/,
  // The cache for endpoint discovery, which none of the gateway's calls uses.
  /^@aws-sdk\/endpoint-cache$/,
];

/**
 * An esbuild plugin that makes the bundles smaller, by resolving each import in `UNUSED` to sdk-substitutes.ts. If an
 * SDK update moves one of those modules, the real module is bundled again, and only speed suffers.
 */
export const trimSdk: Plugin = {
  name: 'trim-sdk',
  setup(build) {
    for (const filter of UNUSED)
      build.onResolve({ filter }, () => ({ path: join(import.meta.dirname, 'sdk-substitutes.ts') }));
    // Each SDK client imports its whole package.json but uses only the version, so the rest is left out.
    build.onLoad({ filter: /@aws-sdk[\\/]client-[\w-]+[\\/]package\.json$/ }, ({ path }) => ({
      contents: JSON.stringify({ version: JSON.parse(readFileSync(path, 'utf8')).version }),
      loader: 'json',
    }));
  },
};
