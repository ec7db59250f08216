import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for `read` to give something truthy, and gives it. It is for work that is under way. */
export async function eventually(read, what = String(read)) {
  for (const deadline = performance.now() + 40_000; performance.now() < deadline; await sleep(25)) {
    const value = await read();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}`);
}
