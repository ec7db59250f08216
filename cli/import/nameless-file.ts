import { randomUUID } from 'node:crypto';
import { openSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Opens a temporary file for user ids and tokens. It has no name, so it vanishes however this process ends. */
export function openNamelessFile(): number {
  const path = join(tmpdir(), `purchase-gateway-${randomUUID()}`);
  const file = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return file;
}
