import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { bundleOptions } from '../../infra/bundling/options.ts';
import { bundlesDirectory, packageRoot } from '../../infra/paths.ts';
import { startInstance } from './instance.ts';
import { snapshotsOf } from './snapshots.ts';
import { checkOf, startStub, succeed, validation } from './stub.ts';
import { inScratch, interleave, median, round } from './support.ts';

const ROUNDS = 21;

/** What `NodejsFunction` does unless told otherwise: CommonJS, not minified, and the SDK loaded from node_modules. */
const usualOptions = {
  bundle: true,
  platform: 'node',
  target: 'node24',
  format: 'cjs',
  external: ['@aws-sdk/*', '@smithy/*'],
};

export function bundleSizes() {
  const sizes = readdirSync(bundlesDirectory)
    .filter((name) => !name.startsWith('.'))
    .map((name) => [name, statSync(join(bundlesDirectory, name, 'index.cjs')).size / 1024]);
  const [name, kib] = sizes.sort(([, a], [, b]) => b - a)[0];
  return [{ measure: `largest bundle (${name}), KiB`, value: round(kib, 0) }];
}

export function coldStart() {
  return inScratch(async (scratch) => {
    const { entryPoints, outExtension } = bundleOptions;
    const outdir = join(scratch, 'usual');
    await build({ ...usualOptions, entryPoints, outExtension, outdir });
    const stub = await startStub(scratch, await snapshotsOf(['payer']));

    const rows = [];
    for (const request of [validation, checkOf('payer')]) {
      const { name } = request;
      const from = (directory, env) => async () => {
        const instance = startInstance(join(directory, name, 'index.cjs'), { ...stub.env, ...env });
        return succeed(instance, request).finally(instance.stop);
      };
      // Lambda's runtime also offers its SDK through NODE_PATH.
      const samples = await interleave(ROUNDS, {
        ours: from(bundlesDirectory),
        usual: from(outdir, { NODE_PATH: join(packageRoot, 'node_modules') }),
      });
      const [ours, usual] = [samples.ours, samples.usual].map((each) => median(each.map(({ ms }) => ms)));
      const detail = `${round(ours, 0)} ms (load ${round(median(samples.ours.map(({ loadMs }) => loadMs)), 0)}) against ${round(usual, 0)} ms`;
      rows.push({ measure: `cold start of ${name}, ratio`, value: round(ours / usual), target: 0.6, detail });
    }
    await stub.stop();
    return rows;
  });
}
