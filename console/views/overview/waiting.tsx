import type { GatewayStatus } from '../../../client/client.ts';
import { SAMPLE_SIZE, type Sample, waitingSince } from '../../model/backlog.ts';
import { DAY, gatewayClock, HOUR, MINUTE } from '../../model/time.ts';
import { Card, Fact } from '../../parts/page.tsx';
import { Empty } from '../../parts/states.tsx';
import { Elapsed } from '../../parts/time.tsx';
import { figure } from '../../words/names.ts';

/** The gateway stops counting here. */
const LARGEST_COUNT = 10_000;

const AGES = [
  { label: '< 1 min', under: MINUTE },
  { label: '1–5 min', under: 5 * MINUTE },
  { label: '5–30 min', under: 30 * MINUTE },
  { label: '½–2 h', under: 2 * HOUR },
  { label: '2–24 h', under: DAY },
  { label: '> 1 day', under: Number.POSITIVE_INFINITY },
];

const total = (count: number): string => figure(count) + (count >= LARGEST_COUNT ? '+' : '');

function AgeChart({ pending, oldestAt }: { pending: Sample; oldestAt: string | null }) {
  // A replay starts the wait again. Only the gateway's own figure for the oldest shows that.
  const earliest = oldestAt ? Date.parse(oldestAt) : 0;
  const ages = pending.purchases.map((purchase) => gatewayClock.now() - Math.max(waitingSince(purchase), earliest));
  const columns = ages.map((age) => AGES.findIndex(({ under }) => age < under));
  const counts = AGES.map((_, index) => columns.filter((column) => column === index).length);
  return (
    <figure class="chart">
      <figcaption>
        Pending, by how long they have waited
        {pending.isPartial && <strong> · the newest {SAMPLE_SIZE} only</strong>}
      </figcaption>
      <ol>
        {AGES.map(({ label }, index) => (
          <li key={label}>
            <span class="label">{label}</span>
            <span class={counts[index] ? 'column' : 'column none'}>
              {counts[index]}
              <i style={{ '--share': (counts[index] ?? 0) / Math.max(...counts) }} />
            </span>
          </li>
        ))}
      </ol>
    </figure>
  );
}

export const Waiting = ({ totals, pending }: { totals: GatewayStatus['purchases']; pending: Sample }) => (
  <Card title="Waiting">
    <div class="waiting">
      <dl class="figures">
        <Fact name="Pending">
          {total(totals.pending)}
          <small>Retried automatically</small>
        </Fact>
        <Fact name="Longest wait">
          {totals.oldest_pending_at ? <Elapsed at={totals.oldest_pending_at} bare /> : '–'}
          <small>Of a pending purchase</small>
        </Fact>
        <Fact name="Dead-lettered">
          <span class={totals.dead_lettered > 0 ? 'alarming' : undefined}>{total(totals.dead_lettered)}</span>
          <small>Out of attempts: replay or dismiss</small>
        </Fact>
      </dl>
      {pending.purchases.length > 0 ? (
        <AgeChart pending={pending} oldestAt={totals.oldest_pending_at} />
      ) : (
        <Empty icon="check" tone="good" title="Nothing is pending" />
      )}
    </div>
  </Card>
);
