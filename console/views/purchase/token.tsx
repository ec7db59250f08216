import { useState } from 'preact/hooks';
import type { Purchase, PurchaseGatewayClient, PurchaseToken } from '../../../client/client.ts';
import { storeNames } from '../../../client/words.ts';
import { Copyable } from '../../parts/copyable.tsx';
import { Dialog } from '../../parts/dialog.tsx';
import { canAct } from '../../state/session.ts';

/** The token's last characters, or all of it once an operator has asked. */
export function Token({ purchase }: { purchase: Purchase }) {
  const [isAsking, setAsking] = useState(false);
  const [revealed, setRevealed] = useState<PurchaseToken>();

  async function reveal(client: PurchaseGatewayClient): Promise<string> {
    setRevealed(await client.revealToken(purchase.id));
    return 'The token is shown until you leave this page.';
  }

  return (
    <span>
      {revealed ? <Copyable name="token" text={revealed.token} /> : <code>{purchase.token_hint}</code>}{' '}
      {revealed?.original_transaction_id && <small>Original transaction {revealed.original_transaction_id}</small>}
      {!revealed && canAct() && (
        <button type="button" onClick={() => setAsking(true)}>
          Reveal
        </button>
      )}
      {isAsking && (
        <Dialog title="Reveal this token?" confirm="Reveal" act={reveal} onClose={() => setAsking(false)}>
          <p>
            With it you can look the payment up in {storeNames[purchase.store]}. Keep it out of tickets, since whoever
            has it may be able to claim the purchase.
          </p>
        </Dialog>
      )}
    </span>
  );
}
