import { isJsonObject } from '../../shared/lib/json.ts';
import { BadRow } from './bad-row.ts';
import { type Column, squash } from './columns.ts';
import { parseJsonWithIds } from './json-text.ts';
import type { Layout, Source } from './layout.ts';

export type Fields = Partial<Record<Column, unknown>>;

export interface ReadRow {
  readonly line: number;
  readonly layout: Layout;
  readonly fields: Fields;
  /** Words such as NULL that were read as an empty cell. An error quotes them, since the cell does not look empty. */
  readonly placeholders: Partial<Record<Column, string>>;
}

export type Row = ReadRow | { readonly line: number; readonly problem: string };

const PLACEHOLDERS = [
  // Databases and their consoles.
  /^(null|\(null\)|<null>|\[null\]|\\N)$/i,
  // Programming languages. Case counts here, because Nan, Na and Nil are also people's names.
  /^(nan|NaN|NAN|NaT|NA|<NA>|None|none|NONE|nil|<nil>|undefined|\[object Object\])$/,
  // Spreadsheets: #N/A as several languages spell it, errors such as #REF!, and what people type.
  /^(#?N\/A|#N\/[DB]|#NV|#[A-Z/0_]+[!?]|\((blank|empty|none)\)|[-–—]+)$/i,
  // RevenueCat's id for someone who never logged in.
  /^\$RCAnonymousID:/,
];

const isPlaceholder = (value: unknown): value is string =>
  typeof value === 'string' && PLACEHOLDERS.some((pattern) => pattern.test(value));

const isEmpty = (value: unknown): boolean => value === '' || value === null || value === undefined;
const trimmed = (value: unknown): unknown => (typeof value === 'string' ? value.trim() : value);

function valueAt({ cellIndex, path }: Source, cells: unknown[], { header }: Layout): unknown {
  let value = trimmed(cells[cellIndex]);
  for (const key of path) {
    if (isEmpty(value) || isPlaceholder(value)) break;
    const object = typeof value === 'string' ? parseJsonWithIds(value, header[cellIndex] ?? '') : value;
    if (typeof object !== 'object' || object === null)
      throw new BadRow(`${header[cellIndex]} is not a JSON object, so ${path.join('.')} cannot be read from it`);
    const entries = Object.entries(object);
    const entry = entries.find(([name]) => name === key) ?? entries.find(([name]) => squash(name) === squash(key));
    value = trimmed(entry?.[1]);
  }
  return value;
}

/** Takes the import's columns from a row's cells, leaving out empty ones. Throws `BadRow`. */
export function readRow(line: number, cells: unknown[], layout: Layout): ReadRow {
  const row: ReadRow = { line, layout, fields: {}, placeholders: {} };
  for (const source of layout.sources) {
    const { column } = source;
    const value = valueAt(source, cells, layout);
    if (isEmpty(value)) continue;
    if (isPlaceholder(value)) row.placeholders[column] = value;
    else if (!(column in row.fields) || isSame(row.fields[column], value)) row.fields[column] = value;
    else
      throw new BadRow(
        `${column} is given twice, with different values. Choose one, as in --column ${column}="${source.name}"`,
      );
  }
  return row;
}

/** JSON can give one id as both 42 and "42". */
const isSame = (first: unknown, second: unknown): boolean =>
  !isJsonObject(first) && !isJsonObject(second) && String(first) === String(second);

/** Turns a `BadRow` that `read` throws into a row that carries the problem. */
export function rowOrProblem(line: number, read: () => ReadRow): Row {
  try {
    return read();
  } catch (error) {
    if (error instanceof BadRow) return { line, problem: error.message };
    throw error;
  }
}

/** An error such as #REF!. That leaves out #N/A, with which a lookup says that there is nothing to find. */
const FAILED_FORMULA = /^#[A-Z/0_]+[!?]$/i;

/**
 * Throws `BadRow` if one of these optional columns holds a formula's error. Its value is then unknown, and taking it
 * for an empty cell could send a refunded purchase, or a sandbox one as real.
 */
export function refuseFailedFormulas({ placeholders }: ReadRow, columns: Column[]): void {
  const column = columns.find((each) => FAILED_FORMULA.test(placeholders[each] ?? ''));
  if (column) throw new BadRow(`${column} is ${placeholders[column]}: a formula failed, so its value is unknown`);
}
