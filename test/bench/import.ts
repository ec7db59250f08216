import { execFile } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { sendJson, serve } from '../../local/http.ts';
import { CLI } from '../support/processes.ts';
import { inScratch, paddleSale, round, withGateway } from './support.ts';

const TARGET_MB = 250;
const CHECKED_ROWS = 1_000_000;
/** Every row of a real import takes a request, so a million take minutes. Set IMPORT_ROWS=1000000 to measure them. */
const SENT_ROWS = Number(process.env.IMPORT_ROWS ?? 20_000);
const REPORT_PEAK = `data:text/javascript,import peakMb from "${import.meta.resolve('./peak-memory.cjs')}";process.on("exit",()=>console.error(peakMb()))`;

/** The last row gives the first row's token to another user, which shows that every token was remembered. */
function* csvOf(rows) {
  yield 'store,customer_user_id,token\n';
  for (let index = 0; index < rows - 1; index++) yield `paddle,${Object.values(paddleSale(index))}\n`;
  yield `paddle,someone-else,${paddleSale(0).paddle_token}\n`;
}

function measure(rows, flags, label) {
  return inScratch(async (scratch) => {
    const file = join(scratch, 'past.csv');
    await pipeline(csvOf(rows), createWriteStream(file));
    const args = ['--import', REPORT_PEAK, CLI, 'import', file, '--report', join(scratch, 'report.csv'), '--json'];
    const startedAt = performance.now();
    // The bad row makes the command exit with 1, and the error then carries its output.
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [...args, ...flags], { env: {} }).catch(
      (error) => error,
    );
    const { complete, queued, already_validated, validated = queued, bad } = JSON.parse(stdout);
    if (!complete || validated + already_validated !== rows - 1 || bad !== 1)
      throw new Error(`The import went wrong: ${stdout}${stderr}`);
    return {
      measure: `peak memory of import ${label} --report, ${rows.toLocaleString('en')} rows, MB`,
      value: round(Number(stderr), 0),
      target: TARGET_MB,
      detail: `${queued} to send, ${round((performance.now() - startedAt) / 1000, 0)} s`,
    };
  });
}

/** Against a server that gives every row a real gateway's answers at once, so that the CLI is never kept waiting. */
export async function importing() {
  const { purchase } = await withGateway({}, ({ client }) => client.validatePaddle(paddleSale(0), { async: true }));
  // One purchase in 16 is new, and is validated by the time the import asks again. The rest are validated already.
  const askedAfter = new Set();
  const server = await serve(({ method, url }, _body, response) => {
    if (method === 'POST') return sendJson(response, 202, { data: null, purchase });
    if (!url.endsWith('0') || askedAfter.has(url))
      return sendJson(response, 200, { data: { ...purchase, status: 'validated' } });
    askedAfter.add(url);
    return sendJson(response, 404, { errors: ['none'], error_code: 'purchase_not_found' });
  });
  try {
    return [
      await measure(SENT_ROWS, ['--wait', '--url', server.url, '--key', 'key', '--rate', '10000'], '--wait'),
      await measure(CHECKED_ROWS, ['--dry-run'], '--dry-run'),
    ];
  } finally {
    await server.stop();
  }
}
