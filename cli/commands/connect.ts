import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { PROVIDERS, type ProviderName } from '../../shared/contract/stores.ts';
import { SECOND } from '../../shared/lib/time.ts';
import { wholeNumber } from '../arguments.ts';
import { prepareDashboards } from '../connect/dashboards.ts';
import { type KeyOutcome, needsKey, settleProviderKey } from '../connect/provider-key.ts';
import { dashboardLines, keyLines } from '../connect/view.ts';
import type { Finding } from '../doctor/finding.ts';
import { EXIT } from '../exit.ts';
import { wrap } from '../layout.ts';
import { printJson, say } from '../output.ts';
import { canAsk } from '../prompts.ts';
import { deploymentFor, globalOptions } from '../target.ts';
import { examine, printFindings } from './doctor.ts';

/**
 * A function whose provider key is missing or refused reads its secret again, but at most this often. Checking it
 * sooner after a key was stored could report a fault that is about to mend itself.
 */
const KEY_REREAD_MS = 5 * SECOND;

type ProviderKey = KeyOutcome & { readonly provider: ProviderName };

const LAST_LINES = {
  ok: 'The gateway is ready. Enter the values above, and then make a sandbox purchase.',
  unavailable: "A provider's key is not tested yet. Run connect again later.",
  failed: 'The gateway is not ready yet. Fix what is named above, and run connect again.',
} as const;

/** A provider that cannot be reached also fails `doctor`'s check of its key, which is then no fault of the set-up. */
function verdictOn(keys: readonly ProviderKey[], findings: readonly Finding[]): keyof typeof LAST_LINES {
  const untested = keys
    .filter(({ result }) => result === 'kept_untested' || result === 'stored_untested')
    .map(({ provider }) => `${provider} key`);
  const hasFault = findings.some(({ check, result }) => result === 'failed' && !untested.includes(check));
  if (hasFault || keys.some(needsKey)) return 'failed';
  return untested.length > 0 ? 'unavailable' : 'ok';
}

async function connect(flags: { wait?: number }, command: Command): Promise<void> {
  const options = globalOptions(command);
  const deployment = await deploymentFor(command);
  const mayAsk = canAsk(options);
  const show = options.json ? () => undefined : say;

  const keys: ProviderKey[] = [];
  for (const provider of PROVIDERS.filter((each) => deployment.has(each))) {
    const outcome = await settleProviderKey(deployment, provider, mayAsk);
    keys.push({ provider, ...outcome });
    show(...keyLines(provider, outcome));
  }

  const dashboards = await prepareDashboards(deployment);
  if (deployment.isLocal) show('', 'This is a local run, so only programs on this machine can reach these URLs.');
  show(...dashboards.flatMap(dashboardLines), '', 'Running doctor --deep');

  if (keys.some(({ result }) => result === 'stored' || result === 'stored_untested')) await sleep(KEY_REREAD_MS);
  const findings = await examine(options, { ...flags, deep: true });
  const verdict = verdictOn(keys, findings);
  process.exitCode = EXIT[verdict];
  if (options.json) return printJson({ provider_keys: keys, dashboards, doctor: findings });
  printFindings(findings);
  say('', ...wrap(LAST_LINES[verdict]));
}

export function addConnectCommand(program: Command): void {
  program
    .command('connect')
    .description("after a deploy: store the providers' keys, print what to enter in each dashboard, and run doctor")
    .option('--wait <seconds>', 'how long doctor --deep waits for background functions', wholeNumber(1, 900))
    .addHelpText(
      'after',
      '\nA missing provider key is taken from ADAPTY_SECRET_KEY or BOTSI_SECRET_KEY, or\nasked for in a terminal. Running it again keeps what is there.',
    )
    .action(connect);
}
