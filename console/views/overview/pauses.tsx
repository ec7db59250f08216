import type { PauseStatus } from '../../../client/client.ts';
import { Badge } from '../../parts/badge.tsx';
import { Card, Fact } from '../../parts/page.tsx';
import { Time } from '../../parts/time.tsx';

const providerNames = { adapty: 'Adapty', botsi: 'Botsi' };

const words: Record<PauseStatus['calls'], { name: string; meanwhile: string }> = {
  validations: { name: 'validations', meanwhile: 'Purchases are kept, and validate afterwards.' },
  profile_reads: { name: 'profile reads', meanwhile: 'Access is answered from snapshots, and its events are late.' },
  relayed_calls: { name: 'relayed calls', meanwhile: 'Purchases and access checks are not affected.' },
};

export const Pauses = ({ pauses }: { pauses: PauseStatus[] }) => (
  <Card title="Pauses that a provider asked for">
    <dl class="figures">
      {pauses.map(({ provider, calls, until }) => (
        <Fact key={provider + calls} name={`${providerNames[provider]}: ${words[calls].name}`}>
          <Badge tone="warn">Paused</Badge>
          <small>
            Until <Time at={until} />. {words[calls].meanwhile}
          </small>
        </Fact>
      ))}
    </dl>
  </Card>
);
