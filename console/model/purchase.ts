import type { Purchase } from '../../client/client.ts';
import { latestSend } from '../../client/words.ts';

export type Status = Purchase['status'];
export type Store = Purchase['store'];
export type AttemptError = NonNullable<Purchase['last_error']>;

export const isPending = (purchase: Purchase): boolean => latestSend(purchase).status === 'pending';

export const isUndecided = (purchase: Purchase): boolean =>
  isPending(purchase) || latestSend(purchase).status === 'dead_lettered';

export const isOwnershipError = (error: AttemptError): boolean =>
  error.error_code === 'purchase_belongs_to_another_user';

export const isAnothersToken = ({ id, owner }: Purchase): boolean => Boolean(owner && owner.purchase_id !== id);
