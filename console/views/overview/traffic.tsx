import type { GatewayStatus } from '../../../client/client.ts';
import { notifierNames, trafficWarnings } from '../../../client/traffic-words.ts';
import { nameOfStore } from '../../../client/words.ts';
import { Badge } from '../../parts/badge.tsx';
import { Card, Fact } from '../../parts/page.tsx';
import { formatTime, showsUtc, Time } from '../../parts/time.tsx';
import { useShared } from '../../state/shared.ts';

const LastSeen = ({ name, at }: { name: string; at: string | null | undefined }) => (
  <Fact name={name}>{at ? <Time at={at} /> : 'Not yet'}</Fact>
);

/** Shows when purchases and notifications last got through, and what is probably missing where they have not. */
export function Traffic({ status }: { status: GatewayStatus }) {
  const utc = useShared(showsUtc);
  const warnings = trafficWarnings(status, (at) => formatTime(at, { utc }));
  return (
    <Card title="What last worked">
      <dl class="last-seen">
        {status.stores.map(({ store, last_validated_at }) => (
          <LastSeen key={store} name={`${nameOfStore(store)} purchase`} at={last_validated_at} />
        ))}
        {status.notifications?.map(({ from, last_heard_at }) => (
          <LastSeen key={`from ${from}`} name={`${notifierNames[from]} notification`} at={last_heard_at} />
        ))}
      </dl>
      {warnings.length > 0 && (
        <ul class="traffic-warnings" aria-label="Warnings">
          {warnings.map(({ subject, problem, advice }) => (
            <li key={subject}>
              <Badge tone="warn">Warning</Badge>
              <div>
                <strong>
                  {subject}: {problem}
                </strong>
                <p>{advice}</p>
              </div>
            </li>
          ))}
        </ul>
      )}
    </Card>
  );
}
