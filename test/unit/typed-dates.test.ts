import { expect, test } from 'vitest';
import { sinceDate, untilDate } from '../../cli/arguments.ts';

test.each([
  '2027-03-04',
  ' 2027-3-4 ',
  '2027/03/04',
  '2027.3.4',
  '4 March 2027',
  '4th mar 2027',
  '04-Mar-2027',
  'March 4, 2027',
  'Thursday, 4\u00a0March 2027',
  '4 March 2027 UTC',
])('%j is a whole day', (text) => {
  expect(sinceDate(text)).toBe('2027-03-04T00:00:00.000Z');
  expect(untilDate(text)).toBe(Date.parse('2027-03-04T23:59:59Z'));
});

test.each([
  ['2027-03-04T09:30:00.123456Z', '2027-03-04T09:30:00.123Z'],
  ['2027-03-04t09:30z', '2027-03-04T09:30:00.000Z'],
  ['2027-03-04 09:30:15Z', '2027-03-04T09:30:15.000Z'],
  ['2027-03-04T09:30+0530', '2027-03-04T04:00:00.000Z'],
  ['2027-03-04 09:30 -08:00', '2027-03-04T17:30:00.000Z'],
  ['2027-3-4 9:30 UTC', '2027-03-04T09:30:00.000Z'],
  ['2027/03/04 00:00 utc+2', '2027-03-03T22:00:00.000Z'],
  ['Thu, 04 Mar 2027 09:30:00 GMT', '2027-03-04T09:30:00.000Z'],
  ['4 March 2027 at 3pm', '2027-03-04T15:00:00.000Z'],
  ['March 4, 2027, 12:05 AM', '2027-03-04T00:05:00.000Z'],
  ['31/01/2027 10:00', '2027-01-31T10:00:00.000Z'],
  ['01/31/2027 10:00', '2027-01-31T10:00:00.000Z'],
  ['4.4.2027 10:00', '2027-04-04T10:00:00.000Z'],
])('%s is the moment %s', (text, iso) => {
  expect([sinceDate(text), untilDate(text)]).toEqual([iso, Date.parse(iso)]);
});

test.each([
  ['1h', '2027-03-04T11:00:00.000Z'],
  ['90m ago', '2027-03-04T10:30:00.000Z'],
  ['2 days ago', '2027-03-02T12:00:00.000Z'],
  ['1w', '2027-02-25T12:00:00.000Z'],
  ['0s', '2027-03-04T12:00:00.000Z'],
])('%s is a time ago, for --since only', (text, iso) => {
  expect(sinceDate(text)).toEqual({ agoMs: Date.parse('2027-03-04T12:00:00Z') - Date.parse(iso) });
  expect(() => untilDate(text)).toThrow('not a length of time');
});

test.each([
  ['03/04/2027', 'it could be 3 April or 4 March'],
  ['3.4.2027 10:00', 'it could be 3 April or 4 March'],
  ['03/04/27', 'ambiguous without a four-digit year'],
  ['2027-03-04 10:00 CST', 'time zone CST is ambiguous'],
  ['1M', 'minutes or months'],
  ['2027-02-30', 'no such day'],
  ['4 Marsh 2027', 'no such day'],
  ['13/13/2027', 'no such day'],
  ['2027-03-04 25:00', 'no such time'],
  ['2027-03-04 13pm', 'no such time'],
  ['2027-03-045', 'is not a time'],
  ['2027-03-04-12', 'is not a time'],
  ['4 March', 'not a date'],
  ['', 'not a date'],
])('%j is refused with the cause', (text, cause) => {
  expect(() => sinceDate(text)).toThrow(cause);
  expect(() => untilDate(text)).toThrow(cause);
});
