import { expect, test } from 'vitest';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { toSigningKey } from '../../shared/contract/webhook.ts';
import { DAY } from '../../shared/lib/time.ts';
import { secondsUntilNextAttempt } from '../../shared/rules/webhook/next-attempt.ts';

const context = { now: 20 * DAY, random: 0.5, settings: settingsSchema.parse({}) };

test.each([
  { attempt: 1, days: 0, seconds: 5 },
  { attempt: 449, days: 3, seconds: 600 },
  { attempt: 450, days: 3, seconds: undefined },
  { attempt: 2, days: 10, seconds: undefined },
  { attempt: 2, days: 0, retryAfter: '1', seconds: 15 },
  { attempt: 2, days: 0, retryAfter: 'soon', seconds: 15 },
  { attempt: 2, days: 0, retryAfter: '999999', seconds: 6 * 3600 },
])('attempt $attempt after $days days, with Retry-After $retryAfter, is followed in $seconds s', (given) => {
  const delivery = { attempt: given.attempt, queuedAt: context.now - given.days * DAY };
  expect(secondsUntilNextAttempt(delivery, given.retryAfter, context)).toBe(given.seconds);
});

test('a signing key is Base64 of 24 to 64 bytes, with or without its prefix', () => {
  const encoded = (bytes, encoding = 'base64') => Buffer.alloc(bytes, 255).toString(encoding);
  for (const key of [encoded(24), encoded(32), encoded(64)])
    expect([toSigningKey(key), toSigningKey(`whsec_${key}`)]).toEqual([`whsec_${key}`, `whsec_${key}`]);
  for (const key of [encoded(23), encoded(65), encoded(33, 'base64url'), 'a'.repeat(43), ''])
    expect(() => toSigningKey(`whsec_${key}`)).toThrow('Base64');
});
