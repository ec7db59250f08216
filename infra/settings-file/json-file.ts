// Reads a JSON file that a person has typed, with comments and trailing commas allowed, and says where in it a problem
// is.

import { readFileSync } from 'node:fs';
import {
  findNodeAtLocation,
  getNodeValue,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from 'jsonc-parser';
import { decodeText } from '../../shared/lib/text-encoding.ts';

export type Path = readonly (string | number)[];

/** Something wrong at one place in a file. `message` follows the setting's name, and ends with the likely fix. */
export interface Problem {
  readonly path: Path;
  readonly message: string;
}

/** The file as it was typed cannot be used. The message is complete, and needs no stack trace. */
export class SettingsFileError extends Error {
  override readonly name = 'SettingsFileError';
}

export interface JsonFile {
  readonly name: string;
  readonly value: unknown;
  /** Throws an error that lists the problems, if there are any, each with its line and column. */
  refuseIf(problems: readonly Problem[]): void;
  /** Throws such an error if an object has one name twice. */
  refuseRepeatedNames(): void;
}

const SYNTAX_FIXES: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  CommaExpected: 'a comma is missing before this',
  ColonExpected: 'a colon is missing before this',
  CloseBraceExpected: 'a closing } is missing',
  CloseBracketExpected: 'a closing ] is missing',
  ValueExpected: 'a value is missing',
  UnexpectedEndOfString: 'a closing " is missing',
  EndOfFileExpected: 'the settings have already ended, so there may be one } too many',
};
const USUAL_FIX = 'this is not JSON. Put names and text in straight double quotes';

function readText(name: string): string {
  try {
    return decodeText(readFileSync(name));
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new SettingsFileError(`Cannot read the settings in ${name}: ${reason}`, { cause });
  }
}

/** The names that an object has twice. JSON would keep the last, and drop the other without a word. */
function repeatedNamesIn({ type, children = [] }: Node): Node[] {
  const names = type === 'object' ? children.flatMap((property) => property.children?.[0] ?? []) : [];
  const repeated = names.filter(({ value }, index) => names.findIndex((each) => each.value === value) < index);
  return [...repeated, ...children.flatMap(repeatedNamesIn)];
}

/** Where a path is written: its name if it has one, or if the path is missing, the nearest parent that is there. */
function offsetOf(root: Node, path: Path): number {
  const node = findNodeAtLocation(root, [...path]);
  if (!node) return offsetOf(root, path.slice(0, -1));
  return node.parent?.type === 'property' ? node.parent.offset : node.offset;
}

export function readJsonFile(name: string): JsonFile {
  const text = readText(name);
  function refuse(faults: readonly { offset: number; message: string }[]): void {
    const lines = faults.map(({ offset, message }) => {
      const before = text.slice(0, offset).split(/\r\n?|\n/);
      return `  ${name}:${before.length}:${(before.at(-1)?.length ?? 0) + 1}: ${message}`;
    });
    if (lines.length > 0) throw new SettingsFileError(`Cannot read the settings in ${name}:\n${lines.join('\n')}`);
  }

  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true }) ?? { type: 'null', offset: 0, length: 0 };
  // One slip makes the parser stumble several times, so only the first is reported.
  refuse(
    errors
      .slice(0, 1)
      .map(({ offset, error }) => ({ offset, message: SYNTAX_FIXES[printParseErrorCode(error)] ?? USUAL_FIX })),
  );

  return {
    name,
    // The parser's objects have no prototype, and the copy's are ordinary ones.
    value: structuredClone(getNodeValue(root)),
    refuseIf: (problems) =>
      refuse(
        problems.map(({ path, message }) => ({
          offset: offsetOf(root, path),
          message: `${path.join('.') || 'settings'}: ${message}`,
        })),
      ),
    refuseRepeatedNames: () =>
      refuse(
        repeatedNamesIn(root).map(({ offset, value }) => ({
          offset,
          message: `"${value}" is given twice. Merge the two`,
        })),
      ),
  };
}
