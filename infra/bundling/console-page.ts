import { build } from 'esbuild';
import { shortHash } from '../../shared/lib/short-hash.ts';
import { packageRoot } from '../paths.ts';

/**
 * Builds the web console's script and styles for browsers. bundle.ts embeds the result in the console function's
 * bundle, and shared/lambda/console-files.ts serves it. `version` is a hash of both files, which goes in their URLs so
 * that browsers can cache them.
 */
export async function buildConsolePage(): Promise<{ script: string; styles: string; version: string }> {
  const { outputFiles } = await build({
    entryPoints: ['console/main.tsx', 'console/styles/console.css'],
    absWorkingDir: packageRoot,
    // esbuild needs an output folder when there are several entry points, although nothing is written to it.
    outdir: 'unwritten',
    write: false,
    bundle: true,
    format: 'esm',
    minify: true,
    logLevel: 'warning',
  });
  const [script = '', styles = ''] = ['.js', '.css'].map(
    (extension) => outputFiles.find(({ path }) => path.endsWith(extension))?.text,
  );
  return { script, styles, version: shortHash(script, styles) };
}
