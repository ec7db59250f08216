import { useState } from 'preact/hooks';
import type { Purchase, PurchaseGatewayClient } from '../../../client/client.ts';
import { isUndecided, latestSubmission, providerNameOf } from '../../../client/words.ts';
import { isAnothersToken } from '../../model/purchase.ts';
import { Dialog } from '../../parts/dialog.tsx';
import { Icon } from '../../parts/icon.tsx';
import { Fact } from '../../parts/page.tsx';
import { buyerOf } from '../../words/names.ts';

interface ActionProps {
  readonly purchase: Purchase;
  readonly onClose: () => void;
}

function Replay({ purchase, onClose }: ActionProps) {
  const provider = providerNameOf(purchase.store);
  const act = (client: PurchaseGatewayClient) =>
    client.replayPurchase(purchase.id).then(() => 'The gateway is trying the purchase again.');
  return (
    <Dialog title="Replay this purchase?" confirm="Replay" act={act} onClose={onClose}>
      <p>
        {purchase.status === 'validated'
          ? `${provider} is asked about it again now. It stays validated whatever the answer.`
          : `${provider} is asked about it again now. If it validates, the customer gets what they bought. Nobody is charged.`}
      </p>
    </Dialog>
  );
}

function Dismiss({ purchase, onClose }: ActionProps) {
  const act = (client: PurchaseGatewayClient) => client.dismissPurchase(purchase.id).then(() => 'Dismissed.');
  return (
    <Dialog title="Dismiss this purchase?" confirm="Dismiss" isDangerous act={act} onClose={onClose}>
      <p>
        {purchase.revalidation
          ? 'The gateway stops checking this purchase again. It stays validated, but if it was sent again because of a renewal, that renewal may be missed.'
          : 'The gateway stops trying, rejects the purchase and tells your backend. If the customer did pay, they get nothing for it.'}
      </p>
    </Dialog>
  );
}

function Transfer({ purchase, onClose }: ActionProps) {
  const act = (client: PurchaseGatewayClient) =>
    client
      .transferPurchase(purchase.id)
      .then(() => 'The token is transferred, and the gateway is trying the purchase again.');
  return (
    <Dialog title="Transfer this token?" confirm="Transfer" act={act} onClose={onClose}>
      <dl class="facts subject">
        <Fact name="From">{purchase.owner && buyerOf(purchase.owner)}</Fact>
        <Fact name="To">{buyerOf(purchase)}</Fact>
      </dl>
      <p>
        Do this only if both are the same person. The purchase is then replayed, and {providerNameOf(purchase.store)}{' '}
        decides whether the former owner keeps access. If the purchase is rejected, the former owner gets the token
        back.
      </p>
    </Dialog>
  );
}

const dialogs = { Replay, Dismiss, Transfer };

export function PurchaseActions({ purchase, onChange }: { purchase: Purchase; onChange: () => void }) {
  const [asking, ask] = useState<keyof typeof dialogs>();
  const Asking = asking && dialogs[asking];
  return (
    <>
      {isUndecided(purchase) && (
        <button type="button" onClick={() => ask('Dismiss')}>
          Dismiss
        </button>
      )}
      {isAnothersToken(purchase) ? (
        <button type="button" class="primary" onClick={() => ask('Transfer')}>
          <Icon name="transfer" />
          Transfer token
        </button>
      ) : (
        <button
          type="button"
          class={latestSubmission(purchase).status === 'validated' ? undefined : 'primary'}
          onClick={() => ask('Replay')}
        >
          <Icon name="replay" />
          Replay
        </button>
      )}
      {Asking && (
        <Asking
          purchase={purchase}
          onClose={() => {
            ask(undefined);
            onChange();
          }}
        />
      )}
    </>
  );
}
