import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { BuildOptions } from 'esbuild';
import { packageRoot } from '../paths.ts';
import { trimSdk } from './trim-sdk.ts';

const functions = join(packageRoot, 'functions');

/**
 * One `<name>/index.cjs` for each file in `functions/`. With the SDK inside, Node has no modules to look up. It is
 * CommonJS because an ES module's import of `node:http` would also load `fetch`.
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
  // For `purchase-gateway trace`. The maps are not deployed, so they cost a cold start nothing.
  sourcemap: 'external',
  sourcesContent: false,
  mainFields: ['module', 'main'],
  plugins: [trimSdk],
  logLevel: 'warning',
} satisfies BuildOptions;
