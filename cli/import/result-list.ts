import { closeSync, readSync, writeFileSync } from 'node:fs';
import { openNamelessFile } from './nameless-file.ts';
import type { RowResult } from './result.ts';

const RESULTS_IN_A_BATCH = 200;

/** A list that keeps its newest results in memory and the rest in a temporary file, so that it can hold millions. */
export class ResultList {
  #file: number | undefined;
  readonly #batchSizes: number[] = [];
  #newest: RowResult[] = [];

  add(result: RowResult): void {
    if (this.#newest.push(result) < RESULTS_IN_A_BATCH) return;
    const batch = Buffer.from(JSON.stringify(this.#newest));
    this.#file ??= openNamelessFile();
    writeFileSync(this.#file, batch);
    this.#batchSizes.push(batch.length);
    this.#newest = [];
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<RowResult, void> {
    let position = 0;
    for (const size of this.#batchSizes) {
      const batch = Buffer.allocUnsafe(size);
      position += readSync(this.#file as number, batch, 0, size, position);
      yield* JSON.parse(batch.toString()) as RowResult[];
    }
    yield* this.#newest;
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
  }
}
