import { tokenKeyInId, userKeyInId } from '../../shared/contract/purchase-id.ts';

/** An entry is five 32-bit words: two of the token's hash, two of the user's hash, and the line number. */
const WORDS = 5;
const [TOKEN, USER, LINE] = [0, 2, 4];
const TABLES = 256;
const FIRST_CAPACITY = 16;
const FULLEST = 0.75;

const wordsOf = (hex: string): [number, number] => [
  Number.parseInt(hex.slice(0, 8), 16),
  Number.parseInt(hex.slice(8, 16), 16),
];

/**
 * Where the token's entry is, or the free place where it belongs. Lines count from 1, so a line of 0 marks a free
 * place.
 */
function placeOf(entries: Uint32Array, high: number, low: number): number {
  let place = (low % (entries.length / WORDS)) * WORDS;
  while (entries[place + LINE] !== 0 && (entries[place + TOKEN] !== high || entries[place + TOKEN + 1] !== low))
    place = (place + WORDS) % entries.length;
  return place;
}

function doubled(entries: Uint32Array): Uint32Array {
  const larger = new Uint32Array(entries.length * 2);
  for (let place = 0; place < entries.length; place += WORDS) {
    const entry = entries.subarray(place, place + WORDS);
    if (entry[LINE] !== 0) larger.set(entry, placeOf(larger, entry[TOKEN] ?? 0, entry[TOKEN + 1] ?? 0));
  }
  return larger;
}

/**
 * Remembers the first line and user of each token in a file.
 *
 * A `Map` of strings would use up the import's memory on a million tokens. These hash tables take 42 MB for as many.
 * There are many small ones, so that growing one never needs room for a second copy of everything.
 */
export class SeenTokens {
  readonly #tables = new Map<number, { entries: Uint32Array; count: number }>();

  /** Gives the earlier row with this purchase's token. If there is none, it remembers this row. */
  earlierRow(purchaseId: string, line: number): { line: number; isSameUser: boolean } | undefined {
    const tokenKey = tokenKeyInId(purchaseId);
    const token = wordsOf(tokenKey);
    const user = wordsOf(userKeyInId(purchaseId));
    const tableNumber = Number.parseInt(tokenKey.slice(16), 16) % TABLES;
    const table = this.#tables.get(tableNumber) ?? { entries: new Uint32Array(FIRST_CAPACITY * WORDS), count: 0 };
    this.#tables.set(tableNumber, table);

    const { entries } = table;
    const place = placeOf(entries, ...token);
    const earlierLine = entries[place + LINE];
    if (earlierLine)
      return { line: earlierLine, isSameUser: user.every((word, index) => entries[place + USER + index] === word) };

    entries.set([...token, ...user, line], place);
    if (++table.count * WORDS > entries.length * FULLEST) table.entries = doubled(entries);
    return undefined;
  }
}
