// Decodes request bodies, files and standard input, which may be in UTF-16 as well as UTF-8.

/**
 * The encoding that a text's first bytes reveal, or undefined if they reveal none. They do so with a byte-order mark,
 * or with the zero byte that UTF-16 puts beside a first character that is ASCII.
 */
export function markedEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

/**
 * Decodes bytes in the encoding that they reveal themselves, or else in the `declared` one. It throws on bytes that are
 * not valid in that encoding, because replacing them could silently change a user's id.
 */
export function decodeText(bytes: Uint8Array, declared = 'utf-8'): string {
  return new TextDecoder(markedEncoding(bytes) ?? declared, { fatal: true }).decode(bytes);
}
