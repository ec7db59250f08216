import * as z from 'zod/mini';
import { omissible } from '../../contract/request-fields.ts';
import { type Submission, withWarning } from '../../contract/submission.ts';
import { type Reader, readTransaction } from './read-signed.ts';

const bodySchema = z.object({ signedTransaction: omissible(z.unknown()), signed_transaction: omissible(z.unknown()) });

/**
 * Verifies the `signedTransaction` in an App Store submission's body, and adds what Apple signed to the submission.
 * Apple's original transaction then replaces the one that the caller named. A signed transaction that cannot be used,
 * or is for another transaction, only leaves a warning, so that no purchase is lost because of it.
 */
export function withSignedTransaction(submission: Submission, json: unknown, reader: Reader): Submission {
  const body = bodySchema.parse(json);
  const jws = body.signedTransaction ?? body.signed_transaction;
  if (jws === undefined) return submission;
  const read = readTransaction(typeof jws === 'string' ? jws.trim() : jws, reader);
  if (read.outcome === 'read' && read.value.transaction.id === submission.request.tokens[0]) {
    const tokens = [read.value.transaction.id, read.value.originalId];
    return { ...submission, request: { ...submission.request, tokens }, signed: read.value };
  }
  const problem = read.outcome === 'read' ? "names another transaction than the body's transactionId" : read.problem;
  return withWarning(submission, 'signed_transaction_ignored', `signedTransaction ${problem}`);
}
