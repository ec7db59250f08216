import type { Payment } from './state.ts';

/** These two limits keep the snapshot small. There is one period for each product that the purchase has been for. */
const MOST_PERIODS = 5;
const MOST_COUNTED_TRANSACTIONS = 100;

/** Whether Botsi's latest answer was `paid: false`. A purchase for which Botsi lists levels has no `payment`. */
export const isUnpaid = (payment: Payment | undefined): boolean =>
  (payment?.lastUnpaidAt ?? 0) > (payment?.lastPaidAt ?? 0);

export interface PaidAnswer {
  /** Undefined if the answer says neither. */
  readonly paid: boolean | undefined;
  readonly productId: string | null;
  /** When the call to Botsi began, and when its answer arrived. */
  readonly readAt: number;
  readonly receivedAt: number;
  /** When the backend submitted the purchase. Undefined for a recheck. */
  readonly submittedAt: number | undefined;
  /** A hash of Apple's transaction id. Undefined for Google. */
  readonly transaction: string | undefined;
  /** False for an Apple transaction that a later one has followed. */
  readonly isNewest: boolean;
  /** True if this is the token's first validation and no restore, so that `paid: false` may mean a free trial. */
  readonly mayBeTrial: boolean;
}

/** Starts a period for the product in place of its last one. Periods that a `paid: false` has ended are dropped. */
function startPeriod(payment: Payment, { productId, transaction }: PaidAnswer, submittedAt: number): Payment {
  const running = isUnpaid(payment) ? [] : payment.periods;
  const last = running.find((period) => period.productId === productId);
  const firstFrom = transaction ? undefined : (last?.firstFrom ?? last?.from);
  const periods = [
    ...running.filter((period) => period !== last),
    { productId, from: Math.max(submittedAt, last?.from ?? 0), firstFrom },
  ];
  const counted = transaction ? [...payment.counted, transaction] : payment.counted;
  return { ...payment, periods: periods.slice(-MOST_PERIODS), counted: counted.slice(-MOST_COUNTED_TRANSACTIONS) };
}

/** Moves a period to another product, for a transaction that was first submitted with the wrong one. */
export function renameProduct(payment: Payment, from: string | null, productId: string | null): Payment {
  return {
    ...payment,
    periods: payment.periods.map((period) => (period.productId === from ? { ...period, productId } : period)),
  };
}

/** What is stored after one more answer. Applying the same answer twice changes nothing more. */
export function paymentAfter(before: Payment | undefined, answer: PaidAnswer): Payment {
  const payment = before ?? { periods: [], counted: [] };
  const { paid, readAt, receivedAt, submittedAt, transaction, isNewest } = answer;
  if (paid === undefined) return payment;

  if (!paid) {
    // `paid: false` about an old transaction says nothing of the subscription. And of two calls that overlapped, the
    // one that says paid counts, because the other may have been answered before the payment.
    if (!isNewest || readAt <= (payment.lastPaidAt ?? 0)) return payment;
    const trialFrom = answer.mayBeTrial ? submittedAt : payment.trialFrom;
    return { ...payment, trialFrom, lastUnpaidAt: Math.max(readAt, payment.lastUnpaidAt ?? 0) };
  }

  // Only a submission starts a period, and an Apple transaction starts only one, however often it is submitted.
  const isCounted = transaction !== undefined && payment.counted.includes(transaction);
  if (submittedAt !== undefined && !isCounted)
    return { ...startPeriod(payment, answer, submittedAt), lastPaidAt: receivedAt };
  return isNewest ? { ...payment, lastPaidAt: receivedAt } : payment;
}
