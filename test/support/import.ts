import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rowChecker } from '../../cli/import/check.ts';
import { openInput } from '../../cli/import/input.ts';
import { openRows } from '../../cli/import/rows.ts';

/** Reads content as the import would. Gives each row's request body, or its line and why it would not be sent. */
export async function read(content, { encoding = 'utf-8', store, columns, includeUnpaid } = {}) {
  const scratch = mkdtempSync(join(tmpdir(), 'purchase-gateway-test-'));
  const file = join(scratch, 'file');
  writeFileSync(file, content);
  const input = openInput(file, encoding);
  try {
    const check = await rowChecker(await openRows(input, columns), store, { includeUnpaid });
    const checked = await Array.fromAsync(await openRows(input.again(), columns), check);
    return checked.map(
      ({ purchase, result }) => purchase?.body ?? `${result.line}: ${result.problem ?? result.outcome}`,
    );
  } finally {
    input.close();
    rmSync(scratch, { recursive: true });
  }
}
