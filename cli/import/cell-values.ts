// Reads flags and dates in the forms in which databases and spreadsheets save them. Each reader gives undefined for a
// cell that it does not understand, so that the row can be refused rather than guessed at.

/** A spreadsheet saves TRUE and FALSE in its user's language, and may add decimals to 1 and 0. */
const TRUE = /^(t|true|y|yes|1([.,]0+)?|wahr|vrai|verdadero|verdadeiro|vero|waar|sant|sand|prawda|истина)$/i;
const FALSE = /^(f|false|n|no|0([.,]0+)?|falsch|faux|falso|onwaar|falskt?|usann|fałsz|ложь)$/i;

const textOf = (cell: unknown): string => (typeof cell === 'object' ? '' : String(cell).normalize('NFKC'));

export function readFlag(cell: unknown): boolean | undefined {
  // The apostrophe with which a spreadsheet marks a cell as text, and any quotes, are no part of the word.
  const word = textOf(cell).replace(/['"]/g, '');
  return TRUE.test(word) ? true : FALSE.test(word) ? false : undefined;
}

/** A spreadsheet counts days from 1900. These are its numbers for 1970, and for the years 2000 to 2099. */
const SERIAL_OF_1970 = 25_569;
const [FIRST_SERIAL, LAST_SERIAL] = [36_526, 73_051];
/** A Unix time from 2001 on is at least this large, in whatever unit. */
const FIRST_UNIX_TIME = 1e9;

/** The dates that stand for "never": a database's lowest and highest, the Unix epoch, and a spreadsheet's day zero. */
const NEVER = [
  /^(0000|0001|9999)[-/.]|[-/.](0000|0001|9999)\b/,
  /\b(1753|1899|1900|1904|1969|1970)\b/,
  /^(0?1[-/.](0?1|jan)[-/.]70|(0?1[-/.]0?0|0?0[-/.](0?1|jan))[-/.]00)\b/i,
  /^(0?0:00(:00)?|12:00(:00)? AM|-?infinity|never)$/i,
];
const FULL_YEAR = /(?<!\d)20\d\d(?!\d)/;
const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*';
/** Dates without a full year, as in 3/4/26, 4-Mar-26, 4-Mar and Mar-26, and those without separators. */
const SHORT_DATES = [
  /^\d\d?[-/.] ?(\d\d?|\p{L}{3,}\.?)[-/.] ?\d\d\b/u,
  new RegExp(`^(\\d\\d?[- ]${MONTH}|${MONTH}[- ]\\d\\d?)\\b`, 'i'),
  /^20\d\d[01]\d[0-3]\d(T|$)/,
];

/** Reads a number that may have separators of thousands, a decimal comma or an exponent. Gives NaN for other text. */
function numberIn(text: string): number {
  const grouped = /^\d{1,3}([,. '’])\d{3}(\1\d{3})*(?!\d|E)/i;
  const plain = text.replace(grouped, (digits) => digits.replace(/\D/g, '')).replace(',', '.');
  return /^\d+(\.\d+)?(E\+?\d+)?$/i.test(plain) ? Number(plain) : Number.NaN;
}

/**
 * Whether a cell such as `refunded_at` says that the thing has happened. It may hold a flag or a date. Which day a date
 * means does not matter, so one such as 03/04/26 is not ambiguous here.
 */
export function readHasHappened(cell: unknown): boolean | undefined {
  const flag = readFlag(cell);
  if (flag !== undefined) return flag;
  const text = textOf(cell).slice(0, 100);
  const number = numberIn(text);
  if (number === SERIAL_OF_1970) return false;
  if ((number >= FIRST_SERIAL && number < LAST_SERIAL) || number >= FIRST_UNIX_TIME) return true;
  if (Number.isNaN(number)) {
    if (FULL_YEAR.test(text)) return true;
    if (NEVER.some((form) => form.test(text))) return false;
  }
  return SHORT_DATES.some((form) => form.test(text)) || undefined;
}
