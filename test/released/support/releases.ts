// Each release, unpacked from git history and built with this clone's node_modules. Tests hold today's code to them.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const COMMITS = ['508001e', 'f1cf281', '2a79cae'];

/** A copy of the package's source, reached as its package.json describes it. */
function packageAt(root) {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const sourceOf = (target) => join(root, target.replace(/^(?:\.\/)?dist\/(.*)\.js$/, '$1.ts'));
  const exported = (name) => sourceOf(manifest.exports[name].default ?? manifest.exports[name]);
  const load = (file) => import(pathToFileURL(file).href);
  return {
    root,
    manifest,
    version: manifest.version,
    cli: sourceOf(manifest.bin['purchase-gateway']),
    /** The source file behind an export such as `./client`. */
    exported,
    importExport: (name) => load(exported(name)),
    importFile: (path) => load(join(root, path)),
  };
}

export const today = packageAt(fileURLToPath(new URL('../../..', import.meta.url)));

function archive(commit) {
  try {
    return execFileSync('git', ['archive', commit], { cwd: today.root, maxBuffer: Infinity, stdio: 'pipe' });
  } catch (cause) {
    throw new Error(
      `The tests against earlier releases need git and commit ${commit}. Run them in a git clone, and in a shallow one first run: git fetch --unshallow`,
      { cause },
    );
  }
}

function unpack(commit) {
  // Not in node_modules/.cache, because Node runs no TypeScript under node_modules.
  const cache = join(today.root, '.cache');
  const folder = join(cache, `release-${commit}`);
  if (existsSync(folder)) return folder;

  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  try {
    execFileSync('tar', ['-x', '-f', '-'], { cwd: draft, input: archive(commit) });
    execFileSync(process.execPath, ['infra/bundling/main.ts'], { cwd: draft });
    renameSync(draft, folder);
  } catch (error) {
    // Another test file may have finished the same work first.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** Oldest first. */
export const releases = COMMITS.map((commit) => packageAt(unpack(commit)));
