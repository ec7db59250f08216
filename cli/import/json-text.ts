import { nestingDepth, tryParseJson } from '../../shared/lib/json.ts';
import { BadRow } from './bad-row.ts';

/** The gateway takes requests 32 levels deep, and a cell lies one level down in its request. */
const DEEPEST_JSON = 31;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/**
 * Quotes any number that JavaScript would respell, so that a long id keeps its digits and `2.0E+15` can be recognised.
 */
const keepingNumbers = (text: string): string =>
  text.replace(STRING_OR_NUMBER, (literal) =>
    literal.startsWith('"') || String(Number(literal)) === literal ? literal : `"${literal}"`,
  );

/** Gives `undefined` for text that is not JSON. Throws `BadRow`, naming `what`, for JSON that is nested too deeply. */
export function parseJson(text: string, what: string): unknown {
  if (nestingDepth(text) > DEEPEST_JSON) throw new BadRow(`${what} is nested more than ${DEEPEST_JSON} levels deep`);
  return tryParseJson(text);
}

/** The same, for JSON in which a number may be an id. */
export function parseJsonWithIds(text: string, what: string): unknown {
  // The search for numbers can take minutes in broken JSON, so the text is checked first.
  return parseJson(text, what) === undefined ? undefined : tryParseJson(keepingNumbers(text));
}
