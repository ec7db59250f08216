import type { GatewayStatus } from '../../../client/client.ts';
import { notifierNames, trafficWarnings, unusedStores, withoutUnusedStores } from '../../../client/traffic-words.ts';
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
  const used = withoutUnusedStores(status);
  const unused = unusedStores(status).map(nameOfStore);
  const warnings = trafficWarnings(used, (at) => formatTime(at, { utc }));
  return (
    <Card title="What last worked" aside={warnings.length > 0 && 'Pass warnings on to whoever runs the gateway'}>
      <dl class="last-seen">
        {used.stores.map(({ store, last_validated_at }) => (
          <LastSeen key={store} name={`${nameOfStore(store)} purchase`} at={last_validated_at} />
        ))}
        {used.notifications?.map(({ from, last_heard_at }) => (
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
      {unused.length > 0 && (
        <p class="card-foot">
          No purchases so far from {new Intl.ListFormat('en', { type: 'disjunction' }).format(unused)}. That is fine if
          you do not sell there. If you do, ask whoever runs the gateway to check the set-up.
        </p>
      )}
    </Card>
  );
}
