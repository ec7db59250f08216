import type { GatewayStatus } from '../../../client/client.ts';
import { outageAdvice } from '../../../client/outage-words.ts';
import { describeOutage } from '../../../client/words.ts';
import { type Sample, sampleOf } from '../../model/backlog.ts';
import { SECOND } from '../../model/time.ts';
import { Icon } from '../../parts/icon.tsx';
import { Page } from '../../parts/page.tsx';
import { Loaded } from '../../parts/states.tsx';
import { Elapsed } from '../../parts/time.tsx';
import { gateway } from '../../state/session.ts';
import { useLoad } from '../../state/use-load.ts';
import { counted } from '../../words/names.ts';
import { Deliveries } from './deliveries.tsx';
import { Failures } from './failures.tsx';
import { Pauses } from './pauses.tsx';
import { Stores } from './stores.tsx';
import { Traffic } from './traffic.tsx';
import { Waiting } from './waiting.tsx';

const REFRESH_MS = 10 * SECOND;
/** A full sample takes several requests, so a gateway with a long backlog is asked less often. */
const REFRESH_WHEN_BUSY_MS = 30 * SECOND;

async function readOverview(): Promise<{ status: GatewayStatus; pending: Sample; samples: Sample[] }> {
  const client = gateway();
  const [status, pending, ...settled] = await Promise.all([
    client.getStatus(),
    sampleOf(client, 'pending'),
    sampleOf(client, 'dead_lettered'),
    sampleOf(client, 'rejected'),
  ]);
  return { status, pending, samples: [pending, ...settled] };
}

function inBrief({ stores, pauses, purchases: { pending, dead_lettered }, webhook }: GatewayStatus): string {
  const down = stores.filter(({ state }) => state === 'down');
  const are = (count: number) => (count === 1 ? 'is' : 'are');
  return [
    down.length > 0
      ? `${describeOutage(down.map(({ store }) => store))}. ${outageAdvice(down)}`
      : 'There is no outage.',
    pauses && 'A provider has asked the gateway to pause some calls.',
    down.length === 0 && pending > 0 && 'The gateway is retrying the pending purchases by itself.',
    dead_lettered > 0 &&
      `${counted(dead_lettered, 'purchase')} ran out of attempts, and ${are(dead_lettered)} waiting to be replayed.`,
    pending + dead_lettered === 0 && 'No purchase is waiting.',
    webhook?.state === 'failing' && 'Events are not reaching your backend. Tell whoever runs it.',
  ]
    .filter(Boolean)
    .join(' ');
}

export function Overview() {
  const load = useLoad(readOverview, {
    refreshMs: (data) => (data?.samples.some(({ isPartial }) => isPartial) ? REFRESH_WHEN_BUSY_MS : REFRESH_MS),
  });
  const refresh = load.loadedAt && (
    <button type="button" class="quiet refresh" title="Refresh now" aria-busy={load.isLoading} onClick={load.reload}>
      <Icon name="replay" />
      <span>
        Updated <Elapsed at={load.loadedAt} />
      </span>
    </button>
  );
  return (
    <Page title="Overview" summary={load.data && inBrief(load.data.status)} actions={refresh}>
      <Loaded load={load}>
        {({ status, pending, samples }) => (
          <>
            <Stores stores={status.stores} />
            {status.pauses && <Pauses pauses={status.pauses} />}
            <Waiting totals={status.purchases} pending={pending} />
            {status.webhook && <Deliveries webhook={status.webhook} />}
            <Failures samples={samples} onChange={load.reload} />
            {status.notifications && <Traffic status={status} />}
          </>
        )}
      </Loaded>
    </Page>
  );
}
