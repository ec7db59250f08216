import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { BuildOptions } from 'esbuild';
import { packageRoot } from '../paths.ts';
import { trimSdk } from './trim-sdk.ts';

const functions = join(packageRoot, 'functions');

/**
 * The esbuild options that turn each file in `functions/` into one bundle, `<name>/index.cjs`.
 *
 * Two choices shorten a cold start. The AWS SDK is inside the bundle, so Node has no modules to find on disk. And the
 * bundle is CommonJS, because an ES module's import of `node:http` would also load `fetch`.
 */
export const bundleOptions = {
  entryPoints: readdirSync(functions).map((file) => ({
    in: join(functions, file),
    out: `${basename(file, '.ts')}/index`,
  })),
  absWorkingDir: packageRoot,
  outExtension: { '.js': '.cjs' },
  bundle: true,
  platform: 'node',
  target: 'node24',
  format: 'cjs',
  minify: true,
  // The command `purchase-gateway trace` uses the source maps to turn a logged stack frame into a place in the source.
  // The maps are not deployed, so they add nothing to a cold start.
  sourcemap: 'external',
  sourcesContent: false,
  mainFields: ['module', 'main'],
  plugins: [trimSdk],
  logLevel: 'warning',
} satisfies BuildOptions;
