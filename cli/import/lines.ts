/** Far more than a purchase needs, since the columns that the import ignores can be long too. */
export const LONGEST_ROW = 1_000_000;
export const TOO_LONG = `the row is longer than ${LONGEST_ROW.toLocaleString('en')} characters`;

const OPENING_LENGTH = 100;

/** A line longer than `LONGEST_ROW` is skipped without being held in memory, and only its opening is kept. */
export type Line = { readonly number: number } & (
  | { readonly text: string }
  | { readonly text: null; readonly opening: string }
);

/**
 * Lines that only frame the data: a Markdown fence, a table's rule, psql's count of rows, and the Ctrl-Z that ends old
 * files.
 */
const FRAME = /^(```\w*|[|+: ]{0,3}---[-|+: ]*|\(\d+ rows?\)|\cZ)$/;

/** Files joined end to end have a byte-order mark in the middle. */
const withoutMarks = (text: string): string => text.replaceAll('\uFEFF', '').replace(FRAME, '');

/** Splits text into lines, whether they end in LF, CRLF or CR. */
export async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<Line, void> {
  let number = 1;
  let soFar = '' as string | null;
  let endedInCr = false;

  for await (const chunk of chunks) {
    if (chunk === '') continue;
    // A CRLF can be split between two chunks.
    const pieces = (endedInCr && chunk.startsWith('\n') ? chunk.slice(1) : chunk).split(/\r\n|\r|\n/);
    endedInCr = chunk.endsWith('\r');

    for (const [index, piece] of pieces.entries()) {
      if (soFar !== null) {
        soFar += piece;
        if (soFar.length > LONGEST_ROW) {
          yield { number, text: null, opening: soFar.slice(0, OPENING_LENGTH) };
          soFar = null;
        }
      }
      if (index === pieces.length - 1) break;
      if (soFar !== null) yield { number, text: withoutMarks(soFar) };
      number++;
      soFar = '';
    }
  }
  if (soFar) yield { number, text: withoutMarks(soFar) };
}
