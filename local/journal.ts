import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import * as z from 'zod';
import { tryParseJson } from '../shared/lib/json.ts';

const lineSchema = z.object({ formatVersion: z.literal(1), key: z.string(), value: z.unknown() });

/**
 * A map that survives the process being killed, in which the local run keeps its clock, secrets and events. Each change
 * is appended to a file as a line of JSON before `set` returns, and the constructor replays those lines.
 */
export class Journal<Value> {
  readonly #file: string;
  readonly #entries = new Map<string, Value>();

  constructor(file: string) {
    this.#file = file;
    const lines = existsSync(file) ? readFileSync(file, 'utf8').split('\n') : [];
    // A line that is not valid JSON was cut short by a kill, and is skipped. `set` writes the line break before each
    // line and not after it, so a half-written line cannot spoil the next one.
    for (const line of lines.map((text) => tryParseJson(text)).filter(Boolean)) {
      const { key, value } = lineSchema.parse(line);
      this.#apply(key, value as Value | null);
    }
  }

  #apply(key: string, value: Value | null): void {
    if (value === null) this.#entries.delete(key);
    else this.#entries.set(key, value);
  }

  get(key: string): Value | undefined {
    return this.#entries.get(key);
  }

  values(): Value[] {
    return [...this.#entries.values()];
  }

  /** Sets a key's value, or deletes the key if the value is null. */
  set(key: string, value: Value | null): void {
    appendFileSync(this.#file, `\n${JSON.stringify({ formatVersion: 1, key, value })}`, { mode: 0o600 });
    this.#apply(key, value);
  }

  clear(): void {
    rmSync(this.#file, { force: true });
    this.#entries.clear();
  }
}
