// Gives a local run its CloudFormation template and its functions' code. Synthesizing them with CDK takes most of a
// start, so the output is cached, and used again by any start with the same settings and the same source code. run.ts
// calls `templateFor`.

import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, relative } from 'node:path';
import * as z from 'zod';
import type { PurchaseGatewayProps } from '../infra/gateway.ts';
import { bundlesDirectory, packageRoot } from '../infra/paths.ts';
import { tryParseJson } from '../shared/lib/json.ts';
import { DAY } from '../shared/lib/time.ts';
import { readWholeTemplate } from './whole-template.ts';

const CACHE = join(packageRoot, '.cache', 'templates');
/** A cache file that is older than this is deleted when the next one is written. */
const KEPT_MS = 7 * DAY;
const BUNDLE = 'index.cjs';

/**
 * Placeholders for the values that differ from one run to the next, such as a simulated provider's URL with its random
 * port. The stack is synthesized with these, and the real values are filled in afterwards. Otherwise no run could use
 * the cache.
 */
const PLACEHOLDERS = {
  adapty: 'https://adapty.invalid',
  botsi: 'https://botsi.invalid',
  events: 'https://events.invalid',
  forward: 'https://forward.invalid',
  outdir: '<outdir>',
};

/**
 * The contents of a cache file: the text of each synthesized file, by its path. A function's bundle is not cached. It
 * has null here, and is copied from the package's `bundles/` folder.
 */
const filesSchema = z.record(z.string(), z.string().nullable());
type Files = z.infer<typeof filesSchema>;

function filesIn(folder: string): string[] {
  const entries = fs.readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries.flatMap((entry) => (entry.isFile() ? join(entry.parentPath, entry.name) : [])).sort();
}

/** Escapes text as it would appear inside a JSON string. */
const asInJson = (text: string): string => JSON.stringify(text).slice(1, -1);

/** The cache file's name is a hash of all that can affect the output: the props, CDK's version and the source code. */
function cacheFileFor(props: PurchaseGatewayProps): string {
  const cdkVersion = createRequire(import.meta.url)('aws-cdk-lib/package.json').version;
  const hash = createHash('sha256').update(JSON.stringify([props, cdkVersion]));
  for (const folder of ['.', '../infra', '../shared'])
    for (const file of filesIn(join(import.meta.dirname, folder))) hash.update(fs.readFileSync(file));
  return join(CACHE, `${hash.digest('hex')}.json`);
}

/** Returns the cached files, or undefined if the cache file is missing or damaged. */
function readCache(cacheFile: string): Files | undefined {
  try {
    return filesSchema.parse(tryParseJson(fs.readFileSync(cacheFile, 'utf8')));
  } catch {
    return undefined;
  }
}

function writeCache(cacheFile: string, files: Files): void {
  try {
    fs.mkdirSync(CACHE, { recursive: true });
    for (const file of filesIn(CACHE)) if (fs.statSync(file).mtimeMs < Date.now() - KEPT_MS) fs.rmSync(file);
    // The file is renamed into place, so that another run that is starting never reads half of it.
    fs.writeFileSync(`${cacheFile}.${process.pid}`, JSON.stringify(files));
    fs.renameSync(`${cacheFile}.${process.pid}`, cacheFile);
  } catch {
    // The cache is optional. If it cannot be written, as in a read-only package, every start synthesizes.
  }
}

async function synthesizeFiles(props: PurchaseGatewayProps, outdir: string): Promise<Files> {
  // CDK is imported only when it is needed, because loading it takes a second by itself.
  const { synthesize } = await import('./synthesize.ts');
  synthesize(props, outdir);
  const textOf = (file: string) => fs.readFileSync(file, 'utf8').replaceAll(asInJson(outdir), PLACEHOLDERS.outdir);
  return Object.fromEntries(
    filesIn(outdir).map((file) => [relative(outdir, file), basename(file) === BUNDLE ? null : textOf(file)]),
  );
}

/** Writes the synthesized files into `outdir`, with each placeholder replaced by its value. */
function writeFiles(files: Files, outdir: string, replacements: [placeholder: string, value: string][]): void {
  for (const [path, text] of Object.entries(files)) {
    const file = join(outdir, path);
    fs.mkdirSync(dirname(file), { recursive: true });
    if (text === null) fs.copyFileSync(join(bundlesDirectory, basename(dirname(file)), BUNDLE), file);
    else
      fs.writeFileSync(
        file,
        replacements.reduce((filled, [placeholder, value]) => filled.replaceAll(placeholder, () => value), text),
      );
  }
}

/**
 * Returns the gateway's template for `props`, with its nested stacks merged into it. Each function's code is left in
 * `outdir`, and the function's metadata in the template has the path.
 */
export async function templateFor(props: PurchaseGatewayProps, outdir: string): Promise<unknown> {
  const { adapty, botsi, events, appStore } = props;
  const withPlaceholders = {
    ...props,
    adapty: { ...adapty, baseUrl: PLACEHOLDERS.adapty },
    botsi: { ...botsi, baseUrl: PLACEHOLDERS.botsi },
    appStore: appStore && { ...appStore, forwardUrl: appStore.forwardUrl && PLACEHOLDERS.forward },
    events: { ...events, url: events?.url && PLACEHOLDERS.events },
  };
  const cacheFile = cacheFileFor(withPlaceholders);
  let files = readCache(cacheFile);
  if (!files) {
    files = await synthesizeFiles(withPlaceholders, outdir);
    writeCache(cacheFile, files);
  }
  writeFiles(files, outdir, [
    // The providers' URLs are escaped twice. They are in the variable SETTINGS, which is JSON inside the template's
    // JSON.
    [PLACEHOLDERS.adapty, asInJson(asInJson(adapty?.baseUrl ?? ''))],
    [PLACEHOLDERS.botsi, asInJson(asInJson(botsi?.baseUrl ?? ''))],
    [PLACEHOLDERS.events, asInJson(events?.url ?? '')],
    [PLACEHOLDERS.forward, asInJson(appStore?.forwardUrl ?? '')],
    [PLACEHOLDERS.outdir, asInJson(outdir)],
  ]);
  return readWholeTemplate(join(outdir, 'local.template.json'));
}
