import { cpus } from 'node:os';
import { Option, program } from 'commander';
import { printJson, printTable, say, warn } from '../../cli/output.ts';
import { access } from './access.ts';
import { bundleSizes, coldStart } from './cold-start.ts';
import { cost } from './cost.ts';
import { hang } from './hang.ts';
import { importing } from './import.ts';
import { localRun } from './local-run.ts';
import { memory } from './memory.ts';
import { outage } from './outage.ts';
import { scale } from './scale.ts';
import { warm } from './warm.ts';

const benchmarks = {
  size: bundleSizes,
  cold: coldStart,
  warm,
  access,
  hang,
  outage,
  scale,
  memory,
  cost,
  import: importing,
  local: localRun,
};

const { only = Object.keys(benchmarks), json } = program
  .addOption(new Option('--only <names...>', 'run just these').choices(Object.keys(benchmarks)))
  .option('--json', 'print JSON')
  .parse()
  .opts();

const results = [];
for (const name of only) {
  warn(`Measuring ${name}...`);
  try {
    for (const row of await benchmarks[name]())
      results.push({ ...row, met: row.target === undefined ? undefined : row.value <= row.target });
  } catch (error) {
    // The other measures take minutes, and are still worth having.
    warn(`Measuring ${name} failed: ${error.stack}`);
    process.exitCode = 1;
  }
}

const machine = `Node ${process.versions.node}, ${process.platform} ${process.arch}, ${cpus().length} x ${cpus()[0].model}`;
if (json) printJson({ machine, results });
else {
  say(machine);
  const verdict = (met) => ({ true: 'met', false: 'MISSED' })[met];
  printTable(
    ['Measure', 'Value', 'At most', '', 'Detail'],
    results.map(({ measure, value, target, met, detail }) => [measure, value, target, verdict(met), detail]),
  );
}
