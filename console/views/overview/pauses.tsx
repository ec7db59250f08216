import type { PauseStatus } from '../../../client/client.ts';
import { providerNames } from '../../../client/words.ts';
import { Badge } from '../../parts/badge.tsx';
import { Card, Fact } from '../../parts/page.tsx';
import { Time } from '../../parts/time.tsx';

const words: Record<PauseStatus['calls'], { name: string; meanwhile: string }> = {
  validations: {
    name: 'checking purchases',
    meanwhile: 'Purchases are kept, and go through by themselves afterwards.',
  },
  profile_reads: {
    name: 'checking access',
    meanwhile: 'Customers keep the access that was last seen, so a refund or renewal may show late.',
  },
  relayed_calls: {
    name: 'other calls, such as for paywalls',
    meanwhile: 'Purchases and access checks are not affected.',
  },
};

export const Pauses = ({ pauses }: { pauses: PauseStatus[] }) => (
  <Card title="Pauses that a provider asked for" aside="They end by themselves">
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
