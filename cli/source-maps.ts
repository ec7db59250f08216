import { existsSync, readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { basename, join } from 'node:path';
import { bundlesDirectory } from '../infra/paths.ts';
import { UsageError } from './exit.ts';

export interface Frame {
  /** The function's name. */
  readonly name: string;
  /** The hash of its code, if the frame gives it. */
  readonly hash: string | undefined;
  readonly line: number;
  readonly column: number;
}

const bundles = new Map<string, { code: string; map: SourceMap }>();

function load(name: string): { code: string; map: SourceMap } {
  const file = join(bundlesDirectory, basename(name), 'index.cjs');
  if (!existsSync(`${file}.map`))
    throw new UsageError(`This package has no function ${name}. In a clone, run "npm run setup" first.`);
  return { code: readFileSync(file, 'utf8'), map: new SourceMap(JSON.parse(readFileSync(`${file}.map`, 'utf8'))) };
}

/** Where a frame of a minified bundle is in the source, as `shared/lib/time.ts:12:3`. */
export function sourceOf({ name, hash, line, column }: Frame): string {
  const { code, map } = bundles.get(name) ?? load(name);
  bundles.set(name, { code, map });
  // Another build's map would give lines that look right and are wrong.
  if (hash && !code.includes(`${name}@${hash}`))
    throw new UsageError(`${name}@${hash} is another build than this package's. Use the version that is deployed.`);
  const origin = map.findOrigin(line, column);
  if (!('fileName' in origin)) return `index.cjs:${line}:${column}`;
  return `${origin.fileName.replace(/^(\.\.\/)+/, '')}:${origin.lineNumber}:${origin.columnNumber}`;
}
