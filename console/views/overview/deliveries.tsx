import type { GatewayStatus } from '../../../client/client.ts';
import { Badge } from '../../parts/badge.tsx';
import { Card, Fact } from '../../parts/page.tsx';
import { Time } from '../../parts/time.tsx';
import { figure } from '../../words/names.ts';

const badges = {
  unused: <Badge tone="plain">No events yet</Badge>,
  delivering: <Badge tone="good">Delivering</Badge>,
  failing: <Badge tone="bad">Failing</Badge>,
};

export const Deliveries = ({ webhook }: { webhook: NonNullable<GatewayStatus['webhook']> }) => (
  <Card title="Webhook" aside="How the gateway tells your backend about purchases and access">
    <dl class="figures">
      <Fact name="Deliveries">
        {badges[webhook.state]}
        {webhook.failing_since ? (
          <small>
            Since <Time at={webhook.failing_since} />: {webhook.last_error}
          </small>
        ) : (
          webhook.last_delivered_at && (
            <small>
              Last at <Time at={webhook.last_delivered_at} />
            </small>
          )
        )}
      </Fact>
      <Fact name="Events waiting">
        {figure(webhook.waiting)}
        <small>Still being tried</small>
      </Fact>
      <Fact name="Events dead-lettered">
        <span class={webhook.dead_lettered > 0 ? 'alarming' : undefined}>{figure(webhook.dead_lettered)}</span>
        <small>
          {webhook.dead_lettered > 0 ? (
            <>
              Send them again with <code>purchase-gateway events replay</code>
            </>
          ) : (
            'None has run out of attempts'
          )}
        </small>
      </Fact>
    </dl>
  </Card>
);
