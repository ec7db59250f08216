import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/**
 * Makes one temporary folder for the whole run, and removes it at the end. Shared gateways outlive any file's hooks.
 */
export default function setup({ provide }) {
  const folder = mkdtempSync(join(tmpdir(), 'purchase-gateway-test-'));
  provide('scratch', folder);
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}
