import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { openApiText } from '../../scripts/openapi/document.ts';
import { parseProviderKey } from '../../shared/contract/key-formats.ts';
import { readSubmission } from '../../shared/contract/submission.ts';
import { parseBody } from '../../shared/lambda/http/parse-body.ts';
import { cached } from '../../shared/lib/cached.ts';
import { redact } from '../../shared/lib/redact.ts';
import { parseInstant } from '../../shared/lib/time.ts';
import { delayAfterAttempt, retryAfterTime } from '../../shared/rules/purchases/retry-schedule.ts';

test('docs/openapi.json is up to date (npm run openapi rewrites it)', () => {
  expect(readFileSync('docs/openapi.json', 'utf8')).toBe(openApiText());
});

test('a purchase id never changes, since stored items are found by it', () => {
  expect(readSubmission.paddle({ customer_user_id: 'ada', paddle_token: 'txn_01example' }).id).toBe(
    'pur_7a131dc837ae80796637d40fc0dfb888361fc3d1',
  );
});

test.each([
  ['a', '…'],
  ['abcd', '…cd'],
  ['txn_0123', '…0123'],
])('the hint for the token %s is %s', (paddle_token, hint) => {
  expect(readSubmission.paddle({ customer_user_id: 'u', paddle_token }).tokenHint).toBe(hint);
});

test('any JSON body comes out of parsing as it went in', () => {
  const literal = fc.stringMatching(/^-?(0|[1-9]\d{0,25})(\.\d{1,20})?([eE][+-]?\d{1,3})?$/);
  fc.assert(
    fc.property(fc.jsonValue({ maxDepth: 5 }), literal, (value, number) => {
      const text = `{"__proto__":${JSON.stringify(value)},"n":${number}}`;
      expect(JSON.stringify(parseBody(Buffer.from(text)))).toBe(text);
    }),
  );
});

describe("a provider's key", () => {
  test.each(['k.1', 'k.1\n', '\uFEFFk.1\r\n', 'Api-Key k.1', '"k.1"', '{"ADAPTY_KEY": "Api-Key k.1"}\n'])(
    'is read from %j',
    (stored) => {
      expect(parseProviderKey(stored)).toBe('k.1');
    },
  );

  test.each(['', 'Api-Key ', '{}', '{"a": ""}', '{"a": "s3cret", "b": "s3cret"}', '{"a": "s3cret', 's3cret\nmore'])(
    '%j is refused without being quoted',
    (stored) => {
      expect(() => parseProviderKey(stored)).toThrow(/^(?!.*s3cret).*key/s);
    },
  );
});

test('a cached value is shared, expires, is refreshed at a bounded rate, and never holds a failure', async () => {
  let now = 0;
  const load = vi.fn(async () => load.mock.calls.length).mockRejectedValueOnce(new Error('down'));
  const value = cached(load, { lifetimeMs: 100, refreshIntervalMs: 10 }, () => now);

  await expect(value.get()).rejects.toThrow('down');
  expect(await Promise.all([value.get(), value.get()])).toEqual([2, 2]);
  expect([await value.refresh(), await value.refresh()]).toEqual([3, 3]);
  now = 10;
  expect(await value.refresh()).toBe(4);
  now = 110;
  expect(await value.get()).toBe(5);
});

test('redaction finds a secret however it is quoted, and leaves words alone for a short one', () => {
  expect(redact({ 'tok/en+1234': ['see tok%2Fen%2B1234 and TOK/EN+1234'] }, ['tok/en+1234'])).toEqual({
    '[redacted]': ['see [redacted] and [redacted]'],
  });
  expect(redact({ error_code: 'not_found', text: 'not is unknown' }, ['not'])).toEqual({
    error_code: 'not_found',
    text: '[redacted] is unknown',
  });
});

test('delays follow the list, repeat its end, and vary by 20%', () => {
  const policy = { delaysSeconds: [5, 600] };
  expect([1, 2, 9].map((attempt) => delayAfterAttempt(attempt, policy, 0.5))).toEqual([5000, 600_000, 600_000]);
  expect([0, 1].map((random) => delayAfterAttempt(1, policy, random))).toEqual([4000, 6000]);
});

test.each([
  ['120', 120_000],
  ['Thu, 01 Jan 1970 00:01:00 GMT', 60_000],
  ['99999999999', 6 * 3_600_000],
  ['later', undefined],
  [undefined, undefined],
])('Retry-After: %s', (header, time) => {
  expect(retryAfterTime(header, 0)).toBe(time);
});

test.each(['2027-02-30', '01/02/2027', '2027-13-01', '1800000000', ''])('%j is no date', (text) => {
  expect(parseInstant(text)).toBeUndefined();
});
