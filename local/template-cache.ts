// Synthesizing takes most of a start, so what it writes is kept for the next start with the same settings and source.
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
const KEPT_MS = 7 * DAY;
const BUNDLE = 'index.cjs';

/** What differs from one run to the next is synthesized as one of these, and filled in afterwards. */
const BLANKS = {
  adapty: 'https://adapty.invalid',
  botsi: 'https://botsi.invalid',
  events: 'https://events.invalid',
  forward: 'https://forward.invalid',
  outdir: '<outdir>',
};

/** Each file's text by its path. A function's bundle is null, and is copied from the package. */
const filesSchema = z.record(z.string(), z.string().nullable());
type Files = z.infer<typeof filesSchema>;

function filesIn(folder: string): string[] {
  const entries = fs.readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries.flatMap((entry) => (entry.isFile() ? join(entry.parentPath, entry.name) : [])).sort();
}

const asInJson = (text: string): string => JSON.stringify(text).slice(1, -1);

function cacheFileFor(props: PurchaseGatewayProps): string {
  const cdkVersion = createRequire(import.meta.url)('aws-cdk-lib/package.json').version;
  const hash = createHash('sha256').update(JSON.stringify([props, cdkVersion]));
  for (const folder of ['.', '../infra', '../shared'])
    for (const file of filesIn(join(import.meta.dirname, folder))) hash.update(fs.readFileSync(file));
  return join(CACHE, `${hash.digest('hex')}.json`);
}

function recall(cacheFile: string): Files | undefined {
  try {
    return filesSchema.parse(tryParseJson(fs.readFileSync(cacheFile, 'utf8')));
  } catch {
    return undefined;
  }
}

function remember(cacheFile: string, files: Files): void {
  try {
    fs.mkdirSync(CACHE, { recursive: true });
    for (const file of filesIn(CACHE)) if (fs.statSync(file).mtimeMs < Date.now() - KEPT_MS) fs.rmSync(file);
    // Renamed into place, so that another start never reads half of it.
    fs.writeFileSync(`${cacheFile}.${process.pid}`, JSON.stringify(files));
    fs.renameSync(`${cacheFile}.${process.pid}`, cacheFile);
  } catch {
    // Where the package is read-only, every start synthesizes.
  }
}

async function synthesizeFiles(props: PurchaseGatewayProps, outdir: string): Promise<Files> {
  // Loading CDK takes a second by itself.
  const { synthesize } = await import('./synthesize.ts');
  synthesize(props, outdir);
  const textOf = (file: string) => fs.readFileSync(file, 'utf8').replaceAll(asInJson(outdir), BLANKS.outdir);
  return Object.fromEntries(
    filesIn(outdir).map((file) => [relative(outdir, file), basename(file) === BUNDLE ? null : textOf(file)]),
  );
}

function layOut(files: Files, outdir: string, fillings: [blank: string, value: string][]): void {
  for (const [path, text] of Object.entries(files)) {
    const file = join(outdir, path);
    fs.mkdirSync(dirname(file), { recursive: true });
    if (text === null) fs.copyFileSync(join(bundlesDirectory, basename(dirname(file)), BUNDLE), file);
    else
      fs.writeFileSync(
        file,
        fillings.reduce((filled, [blank, value]) => filled.replaceAll(blank, () => value), text),
      );
  }
}

/** The template of the construct that deploys. Each function's metadata points at its code, which is left in `outdir`. */
export async function templateFor(props: PurchaseGatewayProps, outdir: string): Promise<unknown> {
  const { adapty, botsi, events, appStore } = props;
  const withBlanks = {
    ...props,
    adapty: { ...adapty, baseUrl: BLANKS.adapty },
    botsi: { ...botsi, baseUrl: BLANKS.botsi },
    appStore: appStore && { ...appStore, forwardUrl: appStore.forwardUrl && BLANKS.forward },
    events: { url: events?.url && BLANKS.events },
  };
  const cacheFile = cacheFileFor(withBlanks);
  let files = recall(cacheFile);
  if (!files) {
    files = await synthesizeFiles(withBlanks, outdir);
    remember(cacheFile, files);
  }
  layOut(files, outdir, [
    // The providers' URLs are in the variable SETTINGS, which is JSON inside JSON.
    [BLANKS.adapty, asInJson(asInJson(adapty?.baseUrl ?? ''))],
    [BLANKS.botsi, asInJson(asInJson(botsi?.baseUrl ?? ''))],
    [BLANKS.events, asInJson(events?.url ?? '')],
    [BLANKS.forward, asInJson(appStore?.forwardUrl ?? '')],
    [BLANKS.outdir, asInJson(outdir)],
  ]);
  return readWholeTemplate(join(outdir, 'local.template.json'));
}
