import type { ComponentChildren } from 'preact';
import type { Purchase } from '../../client/client.ts';
import { wasDismissed } from '../../client/words.ts';
import type { Status } from '../model/purchase.ts';
import { statusNames } from '../words/names.ts';

export type Tone = 'good' | 'warn' | 'bad' | 'plain' | 'info';

export const statusTones: Record<Status, Tone> = {
  validated: 'good',
  pending: 'warn',
  dead_lettered: 'bad',
  rejected: 'plain',
};

export const Badge = ({ tone, children }: { tone: Tone; children: ComponentChildren }) => (
  <span class={`badge ${tone}`}>{children}</span>
);

export function PurchaseBadges({ purchase }: { purchase: Purchase }) {
  const { status, revalidation } = purchase;
  return (
    <span class="badges">
      <Badge tone={statusTones[status]}>
        {statusNames[status]}
        {!revalidation && wasDismissed(purchase) && ' by an operator'}
      </Badge>
      {purchase.refunded_at && <Badge tone="bad">Refunded</Badge>}
      {revalidation && (
        <Badge tone={statusTones[revalidation.status]}>
          Sent again: {statusNames[revalidation.status].toLowerCase()}
        </Badge>
      )}
    </span>
  );
}
