import type { Purchase } from '../../client/client.ts';
import { latestSubmission } from '../../client/words.ts';

export type Status = Purchase['status'];
export type Store = Purchase['store'];
export type AttemptError = NonNullable<Purchase['last_error']>;

export const isPending = (purchase: Purchase): boolean => latestSubmission(purchase).status === 'pending';

export const isOwnershipError = (error: AttemptError): boolean =>
  error.error_code === 'purchase_belongs_to_another_user';

export const isAnothersToken = ({ id, owner }: Purchase): boolean => Boolean(owner && owner.purchase_id !== id);
