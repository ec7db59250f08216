import { useEffect, useState } from 'preact/hooks';
import type { AnyHistoryEntry, Purchase, TemporaryAccess } from '../../../client/client.ts';
import { describeEntry } from '../../../client/words.ts';
import { gatewayClock, SECOND } from '../../model/time.ts';
import { Card } from '../../parts/page.tsx';
import { briefHistoryOf } from '../../parts/purchase-history.tsx';
import { Empty, Loaded } from '../../parts/states.tsx';
import { formatTime, showsUtc } from '../../parts/time.tsx';
import { type Happening, Timeline } from '../../parts/timeline.tsx';
import { addressOf } from '../../state/route.ts';
import { useShared } from '../../state/shared.ts';
import { type Load, useLoad } from '../../state/use-load.ts';
import { type CustomerAccess, type CustomerHistory, readHistory } from './read-customer.ts';

/** The access worker adds a change a moment after the check or the action that showed it. */
const HISTORY_LAG_MS = 3 * SECOND;

function lookOf({ type, change, cause, will_renew, billing_issue }: AnyHistoryEntry): Pick<Happening, 'icon' | 'tone'> {
  if (type === 'renewal_changed')
    return will_renew === false || billing_issue ? { icon: 'alert', tone: 'warn' } : { icon: 'check', tone: 'good' };
  if (type !== 'access_changed') return { icon: 'user', tone: 'info' };
  if (change === 'lost') return { icon: 'cross', tone: 'bad' };
  return change === 'shortened' || cause === 'payment_failed'
    ? { icon: 'alert', tone: 'warn' }
    : { icon: 'check', tone: 'good' };
}

const toHappening = (entry: AnyHistoryEntry): Happening => ({
  at: entry.at,
  ...lookOf(entry),
  title: describeEntry(entry, formatTime),
  detail: (entry.reason || entry.purchase_id) && (
    <>
      {entry.reason && (
        <p>
          Reason: <bdi>{entry.reason}</bdi>
        </p>
      )}
      {entry.purchase_id && (
        <p>
          <a href={addressOf.purchase(entry.purchase_id)}>Open the purchase</a>
        </p>
      )}
    </>
  ),
});

// What was done before the gateway kept a history is known only from the purchases and the temporary access themselves.

function withoutActionsIn(entries: readonly AnyHistoryEntry[], purchase: Purchase): Purchase {
  const oldest = entries.findLast(({ purchase_id, type }) => purchase_id === purchase.id && type !== 'revealed');
  return { ...purchase, actions: purchase.actions?.filter(({ at }) => !oldest || at < oldest.at) };
}

const temporaryAccessNotIn = (
  entries: readonly AnyHistoryEntry[],
  running: TemporaryAccess[] = [],
): AnyHistoryEntry[] =>
  running
    .filter(({ given_at }) => !entries.some(({ at }) => at === given_at))
    .map(({ given_at: at, given_by: name, ...terms }) => ({
      ...terms,
      id: at,
      at,
      type: 'temporary_access_given',
      by: { name, kind: 'operator' },
    }));

export interface LoadedHistory {
  readonly load: Load<CustomerHistory>;
  showEarlier(): void;
}

/** Loads the customer's history, and loads it again whenever their access has been read. */
export function useHistory(id: string, access: Load<CustomerAccess>): LoadedHistory {
  const [pages, setPages] = useState(1);
  const isCatchingUp = () => gatewayClock.now() < Date.parse(access.loadedAt ?? '') + HISTORY_LAG_MS;
  const load = useLoad(() => readHistory(id, pages), { refreshMs: () => (isCatchingUp() ? SECOND : undefined) });
  useEffect(() => void (access.loadedAt && load.reload()), [access.loadedAt, pages]);
  return { load, showEarlier: () => setPages(pages + 1) };
}

interface HistoryProps {
  readonly history: LoadedHistory;
  readonly access: Load<CustomerAccess>;
  readonly purchases: readonly Purchase[];
}

/** Changes of access, what people did, and each purchase's attempts, in one list. */
export function History({ history: { load, showEarlier }, access, purchases }: HistoryProps) {
  useShared(showsUtc);
  return (
    <Card title="Timeline">
      <Loaded load={load}>
        {({ entries, hasMore }) => {
          const since = (hasMore && entries.at(-1)?.at) || '';
          const happenings = [
            ...purchases
              .flatMap((each) => briefHistoryOf(withoutActionsIn(entries, each)))
              .filter(({ lastAt }) => lastAt >= since),
            ...temporaryAccessNotIn(entries, access.data?.temporary)
              .filter(({ at }) => at >= since)
              .map(toHappening),
            ...entries.toReversed().map(toHappening),
          ];
          if (happenings.length === 0)
            return (
              <Empty icon="clock" title="Nothing has happened yet">
                Purchases, changes of access and operators' actions appear here.
              </Empty>
            );
          return (
            <>
              <Timeline happenings={happenings} />
              {hasMore && (
                <div class="card-foot">
                  <button type="button" aria-busy={load.isLoading} onClick={showEarlier}>
                    Show earlier
                  </button>
                </div>
              )}
            </>
          );
        }}
      </Loaded>
    </Card>
  );
}
