import { createHash, hash } from 'node:crypto';
import { existsSync, globSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';
import { bundlesDirectory, packageRoot } from '../paths.ts';
import { buildConsolePage } from './console-page.ts';
import { bundleOptions } from './options.ts';

const INPUTS = [
  'functions/*.ts',
  'shared/**/*.ts',
  'client/*.ts',
  'console/**/*.*',
  'infra/bundling/*.ts',
  'package-lock.json',
];
const stampFile = join(bundlesDirectory, '.inputs');

function fingerprint(): string {
  const digest = createHash('sha256');
  for (const file of globSync(INPUTS, { cwd: packageRoot }).sort())
    digest.update(file).update(readFileSync(join(packageRoot, file)));
  return digest.digest('hex');
}

// Renames the file into place, so that another process, such as a synth, never reads half of it.
function replaceFile(path: string, contents: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, contents);
  renameSync(`${path}.${process.pid}`, path);
}

/** The id goes into each logged stack frame. It is added at the end, where it moves no line of the source map. */
function withId(path: string, code: string): string {
  return `${code}var BUNDLE_ID="${basename(dirname(path))}@${hash('sha256', code).slice(0, 8)}";\n`;
}

/** Builds every function's bundle, unless nothing has changed since the last build. */
export async function bundleFunctions(): Promise<void> {
  const inputs = fingerprint();
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === inputs) return;
  const define = { CONSOLE_BUILD: JSON.stringify(await buildConsolePage()) };
  const { outputFiles } = await build({ ...bundleOptions, define, outdir: bundlesDirectory, write: false });
  for (const { path, text } of outputFiles) replaceFile(path, path.endsWith('.map') ? text : withId(path, text));
  replaceFile(stampFile, inputs);
}
