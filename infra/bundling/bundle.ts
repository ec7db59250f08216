// Builds the code that is deployed: one bundle for each Lambda function, in the package's `bundles/` folder. Both `npm
// run bundle` and the CDK app call it.

import { createHash, hash } from 'node:crypto';
import { existsSync, globSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';
import { bundlesDirectory, packageRoot } from '../paths.ts';
import { buildConsolePage } from './console-page.ts';
import { bundleOptions } from './options.ts';

/** Every file that can affect a bundle. A change to any of them causes a rebuild. */
const INPUTS = [
  'functions/*.ts',
  'shared/**/*.ts',
  'client/*.ts',
  'console/**/*.*',
  'infra/bundling/*.ts',
  'package-lock.json',
];
/** The file that holds the fingerprint of the inputs from which the current bundles were built. */
const stampFile = join(bundlesDirectory, '.inputs');

function fingerprint(): string {
  const digest = createHash('sha256');
  for (const file of globSync(INPUTS, { cwd: packageRoot }).sort())
    digest.update(file).update(readFileSync(join(packageRoot, file)));
  return digest.digest('hex');
}

// Writes under a temporary name and then renames the file into place, so that another process, such as a `cdk synth`,
// never reads half of it.
function replaceFile(path: string, contents: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, contents);
  renameSync(`${path}.${process.pid}`, path);
}

/**
 * Adds the variable `BUNDLE_ID` to a bundle: the function's name and a hash of its code. The function puts that id into
 * each stack frame that it logs, which shows the build that the frame belongs to. The variable goes at the end, because
 * anywhere else it would shift the code away from the positions in the source map.
 */
function withId(path: string, code: string): string {
  return `${code}var BUNDLE_ID="${basename(dirname(path))}@${hash('sha256', code).slice(0, 8)}";\n`;
}

/** Builds every function's bundle, unless nothing has changed since the last build. */
export async function bundleFunctions(): Promise<void> {
  const inputs = fingerprint();
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === inputs) return;
  // The web console is built first, and is embedded as a constant in the function that serves it.
  const define = { CONSOLE_BUILD: JSON.stringify(await buildConsolePage()) };
  const { outputFiles } = await build({ ...bundleOptions, define, outdir: bundlesDirectory, write: false });
  for (const { path, text } of outputFiles) replaceFile(path, path.endsWith('.map') ? text : withId(path, text));
  replaceFile(stampFile, inputs);
}
