// Compiles the functions' source so that one process can run many instances of each.
//
// A function's settings, clients and caches live in its modules, so each instance needs modules of its own. Each
// function is therefore compiled into a JavaScript function that runs those modules afresh, with the `require` and the
// `process` that it is given. The layers that keep no state are left out and loaded once, so a cold start takes a
// millisecond or two.
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import { build } from 'esbuild';
import * as zod from 'zod/mini';
import { buildConsolePage } from '../../../infra/bundling/console-page.ts';
import { bundleOptions } from '../../../infra/bundling/options.ts';

const STATELESS_LAYERS = /\/shared\/(contract|lib|rules|ports|workflows)\//;
const requireShared = createRequire(import.meta.url);

const leaveOutSharedModules = {
  name: 'leave-out-shared-modules',
  setup(compiler) {
    compiler.onResolve({ filter: /\/dynamodb-table\.ts$/ }, () => ({ path: 'dynamodb-table', external: true }));
    compiler.onResolve({ filter: /^\..*\.ts$/ }, ({ resolveDir, path }) => {
      const file = join(resolveDir, path);
      return STATELESS_LAYERS.test(file.replaceAll('\\', '/')) ? { path: file, external: true } : undefined;
    });
  },
};

/** esbuild copies a package's exports for each module that imports it whole, which would be most of a cold start. */
const withoutCopyingZod = (code) => code.replaceAll('__toESM(require("zod/mini"), 1)', 'require("zod/mini")');

async function compileAll() {
  const { outputFiles } = await build({
    ...bundleOptions,
    define: { CONSOLE_BUILD: JSON.stringify(await buildConsolePage()) },
    external: ['zod', '@aws-sdk/*'],
    plugins: [leaveOutSharedModules],
    minify: false,
    sourcemap: false,
    outdir: 'in-process',
    write: false,
  });
  const parameters = ['module', 'require', 'process', '__dirname'];
  return new Map(
    outputFiles.map(({ path, text }) => [
      basename(dirname(path)),
      compileFunction(withoutCopyingZod(text), parameters, { filename: path }),
    ]),
  );
}

const compiled = await compileAll();
// zod is given as the ES module that the shared layers import. `require` would load a second copy.
const sharedModules = new Map([['zod/mini', zod]]);

/** A cold start. `modules` take the place of those that the function would import, by their names. */
export function loadHandler({ name, bundle, exported }, { modules, process }) {
  function require(id) {
    if (!(id in modules || sharedModules.has(id))) sharedModules.set(id, requireShared(id));
    return modules[id] ?? sharedModules.get(id);
  }
  const module = { exports: {} };
  compiled.get(name)(module, require, process, dirname(bundle));
  return module.exports[exported];
}
