// Reads the requests that the manual gives to paste. Each is a `curl` command in an `sh` block. A `jsonc` block that
// comes next and starts with a status, such as `// 200`, shows the answer to that block's last request.
import { readFileSync } from 'node:fs';

export interface Example {
  /** The heading that the request stands under. */
  readonly heading: string;
  readonly request: {
    readonly method: string;
    readonly path: string;
    /** As written, so a value may hold `$KEY`. */
    readonly headers: Record<string, string>;
    readonly body: string | undefined;
  };
  readonly answer: { readonly status: number; readonly body: unknown } | undefined;
}

const HEADING_OR_BLOCK = /^#+ (?<heading>.*)|^ *```(?<language>\w*)\n(?<code>[\s\S]*?)^ *```/gm;
/** Runs to the end of the line, or past it inside single quotes. */
const CURL_COMMAND = /^ *curl (?:'[^']*'|[^'\n])*/gm;
/**
 * Only forms that a shell and this file read alike: `$URL` and `$KEY` in double quotes, and all else in single quotes.
 */
const CURL_PARTS =
  /^curl(?: -X (?<method>[A-Z]+))? "\$URL(?<path>\/[^"$\s]*)"(?<headers>(?: -H (?:"[^"$]*\$KEY"|'[^'$]*'))*)(?: -d '(?<body>[^']*)')?$/;
const STRING_OR_COMMENT = /("(?:\\.|[^"\\])*")|\/\/.*/g;

function readRequest(command: string): Example['request'] {
  const { method, path, headers = '', body } = CURL_PARTS.exec(command.trim())?.groups ?? {};
  if (!path)
    throw new Error(`Write this as curl [-X METHOD] "$URL/path" [-H 'Name: value']... [-d 'body']:\n${command}`);
  return {
    method: method ?? (body === undefined ? 'GET' : 'POST'),
    path,
    headers: Object.fromEntries([...headers.matchAll(/-H (["'])(.+?): (.*?)\1/g)].map((header) => header.slice(2))),
    body,
  };
}

function readAnswer(code: string): Example['answer'] {
  const status = /^ *\/\/ (\d{3})\b/.exec(code)?.[1];
  if (!status) return undefined;
  const json = code.replace(STRING_OR_COMMENT, '$1').trim();
  return { status: Number(status), body: json ? JSON.parse(json) : undefined };
}

/** `page` is a path from the repository's root. With `from`, only the part from that line on is read. */
export function examplesIn(page: string, from = ''): Example[] {
  const whole = readFileSync(new URL(`../../${page}`, import.meta.url), 'utf8');
  const markdown = whole.slice(whole.indexOf(from));
  const parts = [...markdown.matchAll(HEADING_OR_BLOCK)].map(({ groups }) => groups ?? {});
  let heading = '';
  return parts.flatMap((part, index) => {
    heading = part.heading ?? heading;
    const commands = part.code?.replace(/ *\\\n */g, ' ').match(CURL_COMMAND) ?? [];
    const answer = readAnswer(parts[index + 1]?.code ?? '');
    if (answer && commands.length === 0) throw new Error(`${page} shows an answer with no request under "${heading}"`);
    return commands.map((command, position) => ({
      heading,
      request: readRequest(command),
      answer: position === commands.length - 1 ? answer : undefined,
    }));
  });
}

/** The examples that the OpenAPI file shows, which are those at the end of the API's page. */
export const apiExamples = (): Example[] => examplesIn('docs/api.md', '\n## Examples\n');
