import { fork } from 'node:child_process';
import { MEMORY_MB } from '../../infra/function.ts';

const HOST = new URL('./host.cjs', import.meta.url);

/** Lambda sizes V8's heap from the function's memory. Left alone, V8 sizes it from this machine's. */
const heapFlagsFor = (megabytes) => [
  `--max-semi-space-size=${Math.floor(megabytes / 20)}`,
  `--max-old-space-size=${Math.ceil(megabytes * 0.9)}`,
];

/** A fresh Node process for a bundle. It takes one invocation at a time, and times it from the inside. */
export function startInstance(bundle, env, memoryMb = MEMORY_MB) {
  const child = fork(HOST, { env, execArgv: heapFlagsFor(memoryMb), stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
  return {
    invoke: (event) =>
      new Promise((resolve, reject) => {
        const died = () => reject(new Error(`${bundle} exited`));
        child.once('exit', died).once('message', (message) => {
          child.off('exit', died);
          resolve(message);
        });
        child.send({ bundle, event });
      }),
    stop: () => child.kill(),
  };
}

/**
 * Moves one of the local run's functions into processes of its own, one for each concurrent invocation, as in Lambda.
 */
export function isolate(lambda, memoryMb) {
  const [all, idle] = [[], []];
  const isolated = { peakMb: 0, invocations: 0, stop: () => all.map((instance) => instance.stop()) };
  lambda.invoke = async (event) => {
    const instance = idle.pop() ?? startInstance(lambda.spec.bundle, lambda.spec.environment, memoryMb);
    if (!all.includes(instance)) all.push(instance);
    const { result, peakMb } = await instance.invoke(event);
    idle.push(instance);
    Object.assign(isolated, { peakMb: Math.max(isolated.peakMb, peakMb), invocations: isolated.invocations + 1 });
    return result;
  };
  return isolated;
}
