import { setTimeout as sleep } from 'node:timers/promises';
import { CLI, runNode } from './processes.ts';

/** Runs `doctor --deep`. The sweep's minute is not waited for: it is run again and again meanwhile. */
export async function deepDoctor(gateway, { target = ['--data-dir', gateway.dataDir], wait = 40, env } = {}) {
  const running = runNode([CLI, 'doctor', '--deep', '--json', '--wait', String(wait), ...target], { env });
  const sweep = gateway.local.lambda('sweep');
  while (!(await Promise.race([running, sleep(500)]))) await sweep.invoke({}).catch(() => undefined);

  const { code, stdout } = await running;
  const those = (wanted) => JSON.parse(stdout).filter(({ result }) => result === wanted);
  const [ok, failed, skipped] = ['ok', 'failed', 'skipped'].map((wanted) => those(wanted).map(({ check }) => check));
  return { code, ok, failed, skipped, failures: those('failed') };
}
