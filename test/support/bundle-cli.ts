import { dirname } from 'node:path';
import { build } from 'esbuild';
import { CLI } from './processes.ts';

/** The tests start the CLI some two hundred times, and as a bundle it loads in half the time. */
export default async function setup() {
  await build({
    entryPoints: ['cli/main.ts'],
    outdir: dirname(CLI),
    bundle: true,
    splitting: true,
    platform: 'node',
    format: 'esm',
    mainFields: ['module', 'main'],
    // `dev` is run from the source.
    external: ['../../infra/local/run.ts'],
    banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" },
  });
}
