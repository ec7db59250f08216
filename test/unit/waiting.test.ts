import { expect, test } from 'vitest';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { readSubmission } from '../../shared/contract/submission.ts';
import { giveUpWaiting, park, unpark } from '../../shared/rules/purchases/parking.ts';
import { newRecord } from '../../shared/rules/purchases/state-machine.ts';

const DAY = 86_400_000;
const onDay = (day) => ({ now: day * DAY, random: 0.5, settings: settingsSchema.parse({}) });
const reason = { kind: 'unavailable', status: 500, error_code: null, message: 'down' };

test('a store that goes down again does not put off the day on which its purchase is given up', () => {
  const sent = newRecord(readSubmission.paddle({ customer_user_id: 'ada', paddle_token: 'txn_1' }), 0);
  const first = park(sent, reason, onDay(0));
  const again = park(unpark(first, onDay(2)), reason, onDay(2));

  expect(first.giveUpAt / DAY).toBeCloseTo(3.08, 1);
  expect(giveUpWaiting(again, onDay(3))).toBe(again);
  expect(giveUpWaiting(again, onDay(3.2))).toMatchObject({ isParked: false, nextAttemptAt: null });
});

test('a purchase that an earlier release left parked and out of attempts is still resumed', () => {
  const sent = newRecord(readSubmission.paddle({ customer_user_id: 'ada', paddle_token: 'txn_1' }), 0);
  const stuck = { ...park(sent, reason, onDay(0)), nextAttemptAt: null };
  expect(unpark(stuck, onDay(1))).toMatchObject({ isParked: false, nextAttemptAt: DAY });
});
