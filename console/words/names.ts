import type { Purchase } from '../../client/client.ts';
import type { Status } from '../model/purchase.ts';

export const statusNames: Record<Status, string> = {
  pending: 'Pending',
  validated: 'Validated',
  rejected: 'Rejected',
  dead_lettered: 'Dead-lettered',
};

export const buyerOf = ({ customer_user_id, profile_id }: Pick<Purchase, 'customer_user_id' | 'profile_id'>): string =>
  customer_user_id ?? (profile_id ? `Botsi profile ${profile_id}` : 'a customer whose record is no longer kept');

export const figure = (number: number): string => number.toLocaleString('en');

export const counted = (number: number, noun: string): string => `${figure(number)} ${noun}${number === 1 ? '' : 's'}`;
