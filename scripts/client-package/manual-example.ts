import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../infra/paths.ts';

/** The first TypeScript program on a page of the manual. */
export function programIn(page: string): string {
  const program = /```ts\n(.*?)```/s.exec(readFileSync(join(packageRoot, 'docs', page), 'utf8'))?.[1];
  if (!program) throw new Error(`docs/${page} has no example`);
  return program;
}

/** The client's example, with the client imported from `specifier`. */
export const manualExample = (specifier: string): string =>
  programIn('client.md').replace("'purchase-gateway-client'", JSON.stringify(specifier));
