import { useEffect, useState } from 'preact/hooks';
import type { HistoryEntry, Purchase, TemporaryAccess } from '../../../client/client.ts';
import { describeEntry } from '../../../client/words.ts';
import { SECOND } from '../../model/time.ts';
import { Card } from '../../parts/page.tsx';
import { Empty, Loaded } from '../../parts/states.tsx';
import { formatTime, showsUtc } from '../../parts/time.tsx';
import { briefHistoryOf, type Happening, Timeline } from '../../parts/timeline.tsx';
import { addressOf } from '../../state/route.ts';
import { useShared } from '../../state/shared.ts';
import { type Load, useLoad } from '../../state/use-load.ts';
import { type CustomerAccess, readHistory } from './read-customer.ts';

/** The access worker adds a change a moment after the check or the action that showed it. */
const HISTORY_LAG_MS = 3 * SECOND;

function lookOf({ type, change, cause }: HistoryEntry): Pick<Happening, 'icon' | 'tone'> {
  if (type !== 'access_changed') return { icon: 'user', tone: 'info' };
  if (change === 'lost') return { icon: 'cross', tone: 'bad' };
  return change === 'shortened' || cause === 'payment_failed'
    ? { icon: 'alert', tone: 'warn' }
    : { icon: 'check', tone: 'good' };
}

const toHappening = (entry: HistoryEntry): Happening => ({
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

function withoutActionsIn(entries: readonly HistoryEntry[], purchase: Purchase): Purchase {
  const oldest = entries.findLast(({ purchase_id, type }) => purchase_id === purchase.id && type !== 'revealed');
  return { ...purchase, actions: purchase.actions?.filter(({ at }) => !oldest || at < oldest.at) };
}

const temporaryAccessNotIn = (entries: readonly HistoryEntry[], running: TemporaryAccess[] = []): HistoryEntry[] =>
  running
    .filter(({ given_at }) => !entries.some(({ at }) => at === given_at))
    .map(({ given_at: at, given_by: name, ...terms }) => ({
      ...terms,
      id: at,
      at,
      type: 'temporary_access_given',
      by: { name, kind: 'operator' },
    }));

interface HistoryProps {
  readonly id: string;
  readonly access: Load<CustomerAccess>;
  readonly purchases: readonly Purchase[];
}

/** Changes of access, what people did, and each purchase's attempts, in one list. */
export function History({ id, access, purchases }: HistoryProps) {
  const [pages, setPages] = useState(1);
  const isCatchingUp = () => Date.now() < Date.parse(access.loadedAt ?? '') + HISTORY_LAG_MS;
  const history = useLoad(() => readHistory(id, pages), { refreshMs: () => (isCatchingUp() ? SECOND : undefined) });
  useEffect(() => void (access.loadedAt && history.reload()), [access.loadedAt, pages]);
  useShared(showsUtc);
  return (
    <Card title="Timeline">
      <Loaded load={history}>
        {({ entries, hasMore }) => {
          const since = (hasMore && entries.at(-1)?.at) || '';
          const happenings = [
            ...purchases
              .flatMap((each) => briefHistoryOf(withoutActionsIn(entries, each)))
              .filter(({ at }) => at >= since),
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
                  <button type="button" aria-busy={history.isLoading} onClick={() => setPages(pages + 1)}>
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
