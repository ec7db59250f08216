import { needs } from '../../infra/permissions.ts';
import { WORKERS } from '../../shared/contract/self-check.ts';
import { runCli } from './cli.ts';

export const ROUTE_FUNCTIONS = Object.keys(needs).filter((name) => !WORKERS.includes(name));

/** Runs `doctor --deep`, and sorts its checks by their results. */
export async function deepDoctor(gateway, { target = ['--data-dir', gateway.dataDir], env } = {}) {
  const { code, stdout } = await runCli(['doctor', '--deep', '--json', ...target], { env });
  const those = (wanted) => JSON.parse(stdout).filter(({ result }) => result === wanted);
  const [ok, failed, skipped] = ['ok', 'failed', 'skipped'].map((wanted) => those(wanted).map(({ check }) => check));
  return { code, ok, failed, skipped, failures: those('failed') };
}
