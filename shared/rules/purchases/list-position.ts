// Defines a position: a string that joins a time and an id, and that sorts by time when it is compared as text.
// Positions are the sort keys of the table's indexes, and the cursors with which lists of purchases are paged.
//
// For example, `position(1797584400000, 'pur_ab12')` is `01797584400000#pur_ab12`.

import type { PurchaseRecord } from './purchase-record.ts';

/** Makes a position from epoch milliseconds. Without an id, it sorts before every other position with the same time. */
export const position = (time: number, id = ''): string => `${String(time).padStart(14, '0')}#${id}`;
export const timeAt = (position: string): number => Number.parseInt(position, 10);
export const idAt = (position: string): string => position.slice(position.indexOf('#') + 1);

/** A purchase's position in the operator's list, which is ordered by when each was first submitted or last reopened. */
export const listPosition = ({ openedAt, id }: PurchaseRecord): string => position(openedAt, id);
