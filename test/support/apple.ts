// Apple's payloads, spelled as its documentation spells them. Days count from `zero`.
import { randomUUID } from 'node:crypto';

export const APP = { bundleId: 'com.example.app', appAppleId: 1_234_567_890 };
const DAY_MS = 86_400_000;

let lastId = 2_000_000_000_000_000;
export const newTransactionId = () => String(++lastId);

/**
 * The terms are in days: `from`, `until` (null for none), `revoked` and `signed`. Anything else is a field of Apple's.
 */
export function transactionAt(zero, id, { from = 0, until = 30, revoked, signed = 0, ...fields } = {}) {
  const at = (days) => (typeof days === 'number' ? Math.round(zero + days * DAY_MS) : undefined);
  return {
    transactionId: id,
    originalTransactionId: id,
    bundleId: APP.bundleId,
    environment: 'Production',
    productId: 'monthly',
    purchaseDate: at(from),
    expiresDate: at(until),
    revocationDate: at(revoked),
    signedDate: at(signed),
    ...fields,
  };
}

/** `sign` turns an object into a token. */
export async function notificationAbout(sign, transaction, { renewal, notificationType = 'DID_RENEW', ...data } = {}) {
  const { signedDate, originalTransactionId } = transaction;
  return {
    notificationType,
    notificationUUID: randomUUID(),
    signedDate,
    data: {
      ...APP,
      environment: 'Production',
      signedTransactionInfo: await sign(transaction),
      signedRenewalInfo: renewal && (await sign({ originalTransactionId, signedDate, autoRenewStatus: 1, ...renewal })),
      ...data,
    },
  };
}

/** For tests of what comes after the signature: a token is its payload as JSON. */
export const asJson = {
  sign: JSON.stringify,
  verify: (token) => ({ outcome: 'verified', payload: JSON.parse(token) }),
};
