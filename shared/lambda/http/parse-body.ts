import { ApiError, tooLarge } from '../../contract/api-error.ts';
import { nestingDepth, parseExactJson } from '../../lib/json.ts';
import { decodeText } from '../../lib/text-encoding.ts';

const MAX_BODY_BYTES = 64 * 1024;
const MAX_DEPTH = 32;

const unparsable = (message: string, cause?: unknown): ApiError => new ApiError(400, 'parse_error', message, { cause });

function decode(bytes: Buffer, contentType: string): string {
  const charset = /charset\s*=\s*"?([\w-]{1,40})/i.exec(contentType)?.[1];
  try {
    return decodeText(bytes, charset);
  } catch (cause) {
    throw unparsable(
      `the body cannot be read as ${charset ?? 'UTF-8'}: send UTF-8, or name the charset in Content-Type`,
      cause,
    );
  }
}

/**
 * Parses a request's body as JSON, keeping each number as it was written. Throws a 413 for a body that is too large,
 * and a 400 for one that cannot be read. The media type is ignored, because `curl -d` labels every body as a form.
 */
export function parseBody(bytes: Buffer, contentType = ''): unknown {
  if (bytes.length > MAX_BODY_BYTES) throw tooLarge();
  const text = decode(bytes, contentType);
  if (text.trim() === '') throw unparsable('the body is empty: send JSON');
  if (nestingDepth(text) > MAX_DEPTH) throw unparsable(`the body must not nest more than ${MAX_DEPTH} levels deep`);
  try {
    return parseExactJson(text);
  } catch (cause) {
    // The caller is told only the line and column, because the parser's own message can quote a token.
    const place = /\(line \d+ column \d+\)/.exec(String(cause))?.[0];
    throw unparsable(`the body is not valid JSON${place ? ` ${place}` : ''}`, cause);
  }
}
