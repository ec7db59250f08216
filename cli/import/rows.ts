import { isJsonObject } from '../../shared/lib/json.ts';
import { UsageError } from '../exit.ts';
import { BadRow } from './bad-row.ts';
import { csvRows } from './csv.ts';
import type { Input } from './input.ts';
import { parseJsonWithIds } from './json-text.ts';
import { type ColumnChoices, type Layout, layoutOf } from './layout.ts';
import { type Line, linesOf, TOO_LONG } from './lines.ts';
import { type Row, readRow, rowOrProblem } from './row.ts';

const COMMENT = /^\s*(#|\/\/)/;
const MOST_COMMENTS_ABOVE = 50;

/** In JSON Lines, each object's keys are its header. */
async function* jsonRows(lines: AsyncIterable<Line>, choices: ColumnChoices): AsyncGenerator<Row, void> {
  let layout: Layout | undefined;
  for await (const { number: line, text } of lines) {
    if (text !== null && (text.trim() === '' || COMMENT.test(text))) continue;
    yield rowOrProblem(line, () => {
      if (text === null) throw new BadRow(TOO_LONG);
      const object = parseJsonWithIds(text, 'the row');
      if (!isJsonObject(object)) throw new BadRow('the line is not a JSON object');
      const keys = Object.keys(object);
      if (layout?.header.length !== keys.length || layout.header.some((name, index) => name !== keys[index]))
        layout = layoutOf(keys, choices);
      return readRow(line, Object.values(object), layout);
    });
  }
}

async function* joined(first: Line[], rest: AsyncIterable<Line>): AsyncGenerator<Line, void> {
  yield* first;
  yield* rest;
}

/**
 * Reads up to the first line that is not blank or a comment. Comments are kept, since a CSV header can start with `#`.
 */
async function openingLines(lines: AsyncIterator<Line, void>): Promise<Line[]> {
  const opening: Line[] = [];
  while (opening.length < MOST_COMMENTS_ABOVE) {
    const { value: line } = await lines.next();
    if (!line) break;
    if (line.text?.trim() === '') continue;
    opening.push(line);
    if (!COMMENT.test(line.text ?? '')) break;
  }
  return opening;
}

/**
 * Tells CSV from JSON Lines by how the text opens, and streams the rows. Throws `UsageError` if no row could be read.
 */
export async function openRows(
  input: Pick<Input, 'name' | 'text'>,
  choices: ColumnChoices = {},
): Promise<AsyncGenerator<Row, void>> {
  const lines = linesOf(input.text);
  const opening = await openingLines(lines);
  const last = opening.at(-1);
  if (!last) throw new UsageError(`There are no rows in ${input.name}: it is empty.`);

  const start = (last.text === null ? last.opening : last.text).trimStart();
  if (/^\[\s*([{\]]|$)/.test(start))
    throw new UsageError("This is a JSON array. Write one object a line, as jq -c '.[]' does.");
  const all = joined(opening, lines);
  return start.startsWith('{') ? jsonRows(all, choices) : csvRows(all, choices);
}
