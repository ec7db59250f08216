import { closeSync, createReadStream, fstatSync, readSync, type Stats, statSync, writeFileSync } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { markedEncoding } from '../../shared/lib/text-encoding.ts';
import { messageOf, UsageError } from '../exit.ts';
import { linesOf } from './lines.ts';
import { openNamelessFile } from './nameless-file.ts';

const STANDARD_INPUT = '-';
const OPENING_BYTES = 8;
const CHUNK_BYTES = 64 * 1024;
const GZIP = '\x1f\x8b';

/** Files that are not text, known by their first bytes. */
const UNREADABLE: [opening: string, advice: string][] = [
  ['PK\x03', 'This is a workbook or a zip file. Save the sheet as CSV.'],
  ['\xd0\xcf\x11\xe0', 'This is an Excel workbook. Save the sheet as CSV.'],
  ['PAR1\x15', 'This is a Parquet file. Export it as CSV.'],
  ['\x28\xb5\x2f\xfd', 'This is a zstd file. Unpack it first, as in: zstdcat FILE | purchase-gateway import -'],
  ['\xfd7zXZ', 'This is an xz file. Unpack it first, as in: xzcat FILE | purchase-gateway import -'],
  ['BZh9', 'This is a bzip2 file. Unpack it first, as in: bzcat FILE | purchase-gateway import -'],
];

/** A file or a pipe. */
export interface Input {
  readonly name: string;
  readonly stats: Stats;
  readonly text: AsyncGenerator<string, void>;
  /** Gives the input from its start again. Call it only when `text` has been read to its end. */
  again(): Pick<Input, 'name' | 'text'>;
  close(): void;
}

/** Gives a stream's first bytes, and the whole stream with those bytes still in it. */
async function peek(stream: AsyncIterable<Buffer>): Promise<{ opening: Buffer; whole: AsyncIterable<Buffer> }> {
  const chunks = stream[Symbol.asyncIterator]();
  let opening = Buffer.alloc(0);
  while (opening.length < OPENING_BYTES) {
    const next = await chunks.next();
    if (next.done) break;
    opening = Buffer.concat([opening, next.value]);
  }
  async function* whole(): AsyncGenerator<Buffer> {
    yield opening;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  return { opening, whole: whole() };
}

const startsWith = (bytes: Buffer, opening: string): boolean => bytes.toString('latin1', 0, opening.length) === opening;

/** Bytes that do not fit the encoding become U+FFFD, so that only their rows are refused. */
async function* textOf(stream: AsyncIterable<Buffer>, name: string, encoding: string): AsyncGenerator<string, void> {
  try {
    const raw = await peek(stream);
    // A failure anywhere in the pipeline is thrown to whoever reads its end, so the callback has nothing to do.
    const { opening, whole } = startsWith(raw.opening, GZIP)
      ? await peek(pipeline(raw.whole, createGunzip(), () => undefined))
      : raw;
    const [, advice] = UNREADABLE.find(([start]) => startsWith(opening, start)) ?? [];
    if (advice) throw new Error(advice);

    const decoder = new TextDecoder(markedEncoding(opening) ?? encoding);
    for await (const chunk of whole) yield decoder.decode(chunk, { stream: true });
    yield decoder.decode();
  } catch (cause) {
    throw new UsageError(`Cannot read ${name}: ${messageOf(cause)}`, { cause });
  }
}

export async function countLines({ text }: Pick<Input, 'text'>): Promise<number> {
  let count = 0;
  for await (const { number } of linesOf(text)) count = number;
  return count;
}

/** Passes a pipe's bytes on, and keeps them in the file `copy`, because a pipe cannot be read twice. */
async function* copying(pipe: AsyncIterable<Buffer>, copy: number): AsyncGenerator<Buffer, void> {
  for await (const chunk of pipe) {
    writeFileSync(copy, chunk);
    yield chunk;
  }
}

async function* bytesIn(copy: number): AsyncGenerator<Buffer, void> {
  for (let position = 0; ; ) {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    const size = readSync(copy, chunk, 0, CHUNK_BYTES, position);
    if (size === 0) return;
    position += size;
    yield chunk.subarray(0, size);
  }
}

/** Opens a path, or standard input for `-`. Gzip is recognised by the content, whatever the file is called. */
export function openInput(file: string, encoding: string): Input {
  // Linux cannot open /dev/stdin when it is a socket, which is what Node gives a child process.
  const isStandardInput = file === STANDARD_INPUT || file === '/dev/stdin';
  const name = isStandardInput ? 'standard input' : file;
  if (isStandardInput && process.stdin.isTTY) throw new UsageError('Nothing is piped in. Name a file, or pipe one in.');
  try {
    const stats = isStandardInput ? fstatSync(0) : statSync(file);
    const stream = isStandardInput ? process.stdin : createReadStream(file);
    const isFile = stats.isFile() && !isStandardInput && !file.startsWith('/dev/');
    const copy = isFile ? undefined : openNamelessFile();
    return {
      name,
      stats,
      text: textOf(copy === undefined ? stream : copying(stream, copy), name, encoding),
      again: () => ({
        name,
        text: textOf(copy === undefined ? createReadStream(file) : bytesIn(copy), name, encoding),
      }),
      close() {
        stream.destroy();
        if (copy !== undefined) closeSync(copy);
      },
    };
  } catch (cause) {
    throw new UsageError(`Cannot read ${name}: ${messageOf(cause)}`, { cause });
  }
}
