// JSON helpers. The main one, `parseExactJson`, lets the gateway pass a body on without changing its numbers. Plain
// `JSON.parse` and `JSON.stringify` would turn `30.0` into `30`, and round a 19-digit id.

/**
 * A number that is kept as its text, because JavaScript would change it. `JSON.stringify` writes that text unquoted.
 */
export interface NumberLiteral {
  readonly rawJSON: string;
}

export type JsonObject = Record<string, unknown>;

// Node 24 has `JSON.rawJSON`, `JSON.isRawJSON` and the reviver's third argument, but TypeScript has no types for them
// yet.
const json = JSON as unknown as {
  parse(text: string, reviver: (key: string, value: unknown, context: { source: string }) => unknown): unknown;
  rawJSON(text: string): NumberLiteral;
  isRawJSON?(value: unknown): boolean;
};

export const numberLiteral = (text: string): NumberLiteral => json.rawJSON(text);

export const isNumberLiteral = (value: unknown): value is NumberLiteral => json.isRawJSON?.(value) === true;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !isNumberLiteral(value);
}

/**
 * Parses JSON, and gives a `NumberLiteral` in place of each number that would not be written back exactly as it came.
 */
export function parseExactJson(text: string): unknown {
  return json.parse(text, (_key, value, { source }) =>
    typeof value === 'number' && String(value) !== source ? numberLiteral(source) : value,
  );
}

/**
 * Parses JSON, ignoring a byte-order mark, or returns undefined if the text is not JSON. The parser's error is dropped
 * because it quotes the text, which may hold a token or a key.
 */
export function tryParseJson(text: string, parse: (text: string) => unknown = JSON.parse): unknown {
  try {
    return parse(text.replace(/^\uFEFF/, ''));
  } catch {
    return undefined;
  }
}

/**
 * How deeply the objects and arrays in a JSON text are nested. It uses no recursion, so it can safely check a text that
 * would overflow the stack when parsed.
 */
export function nestingDepth(text: string): number {
  let depth = 0;
  let deepest = 0;
  let inString = false;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (inString && character === '\\') index++;
    else if (character === '"') inString = !inString;
    else if (inString) continue;
    else if (character === '{' || character === '[') deepest = Math.max(deepest, ++depth);
    else if (character === '}' || character === ']') depth--;
  }
  return deepest;
}
