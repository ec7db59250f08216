// Apple and its customers, for tests against a gateway that has the setting `appStore`.
import { newTransactionId, notificationAbout, transactionAt } from './apple.ts';

export function appleOf(gateway) {
  const sign = (payload) => gateway.signAsApple(payload);
  const post = (body) => gateway.request('POST', '/v1/webhooks/app-store', { key: null, body });
  return {
    sign,
    post,
    /** Days count from now. */
    transaction: (terms, id = newTransactionId()) => transactionAt(gateway.now(), id, terms),
    notify: async (transaction, details) =>
      post({ signedPayload: await sign(await notificationAbout(sign, transaction, details)) }),

    /** A customer whose app sends `transaction`, with its signature or without. */
    async buyer(transaction, fields = {}, user = undefined) {
      const { transactionId, originalTransactionId, productId } = transaction;
      const sale = await gateway.sale('app_store', { token: transactionId, user });
      const body = { ...sale.body, originalTransactionId, productId, ...fields };
      const signedTransaction = await sign(transaction);
      gateway.tokens.add(signedTransaction.split('.')[1]);
      return {
        ...sale,
        sendSigned: (more, headers) => sale.send({ body: { ...body, signedTransaction, ...more }, headers }),
        sendUnsigned: (more) => sale.send({ body: { ...body, ...more } }),
        access: async (level) => (await gateway.access(sale.user, level)).body.data,
        /** Whether each event gave access. */
        async accessInEvents() {
          await gateway.advance(0);
          return gateway.accessEvents(sale.user).map(({ levels }) => levels.some(({ active }) => active));
        },
      };
    },
  };
}

/** The copy of a transaction that Apple signs next. */
export const later = (transaction, fields) => ({ ...transaction, signedDate: transaction.signedDate + 1, ...fields });
export const refundOf = (transaction) => later(transaction, { revocationDate: transaction.signedDate + 1 });
