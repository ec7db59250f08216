import type { ComponentChildren } from 'preact';
import type { Access, AnyHistoryEntry } from '../../../client/client.ts';
import { explainUnknown } from '../../../client/unknown-words.ts';
import { describeLoss, describeRenewal, nameOfStore } from '../../../client/words.ts';
import { gatewayClock } from '../../model/time.ts';
import { Badge } from '../../parts/badge.tsx';
import { formatTime, showsUtc, Time } from '../../parts/time.tsx';
import { addressOf } from '../../state/route.ts';
import { canAct } from '../../state/session.ts';
import { useShared } from '../../state/shared.ts';
import type { CustomerAccess } from './read-customer.ts';

const tones = { Yes: 'good', No: 'plain', Unknown: 'warn' } as const;

function sourceOf({ store, product_id }: Access): string {
  if (store === 'gateway') return 'Temporary access';
  if (store === 'adapty') return 'Granted in Adapty';
  if (!store) return 'Given by the provider';
  return `Bought through ${nameOfStore(store)}${product_id ? ` (${product_id})` : ''}`;
}

function why(access: Access, history: readonly AnyHistoryEntry[]): ComponentChildren {
  const source = sourceOf(access);
  const expiry = access.expires_at && <Time at={access.expires_at} />;
  if (access.provisional)
    return (
      <>
        {source}, but the provider has not confirmed that yet. They have provisional access meanwhile, until {expiry} at
        the latest. If the purchase is confirmed, their access goes on by itself.
      </>
    );
  const loss = describeLoss(access, history);
  switch (access.reason) {
    case 'lifetime':
      return `${source}, for life.`;
    case 'unexpired':
      // If it is known whether the level renews, the next sentence gives the date.
      if (access.will_renew !== null) return `${source}.`;
      return (
        <>
          {source}, until {expiry}.
        </>
      );
    case 'grace_period':
      return `${source}. The store lets them keep access while it tries to collect a payment. Ask them to check their payment method.`;
    case 'assumed_renewal':
      return (
        <>
          {source}. It was due to renew on {expiry}, and they keep access while the gateway waits to hear of the
          renewal.
        </>
      );
    case 'not_started':
      return `${source}, but it has not started yet.`;
    case 'sandbox':
      return `${source} as a test, and this gateway gives no access for test purchases.`;
    case 'expired':
      return expiry && Date.parse(access.expires_at ?? '') <= gatewayClock.now() ? (
        <>
          {source}, but it ended on {expiry}.{loss && ` ${loss}`}
        </>
      ) : (
        `${source}, but it has ended. ${loss ?? 'It ran out or was refunded, and the store can tell you which.'}`
      );
    case 'none':
      return 'They have not bought it, and nobody has given it to them.';
  }
}

function datesFrom({ store, signed, provisional }: Access): string | undefined {
  if (signed) return ' The dates are signed by Apple.';
  if (store === 'app_store' && !provisional)
    return ' The dates come from the provider, and not from Apple, so they may differ from what the customer sees.';
  return undefined;
}

/** Says what is happening and what to do. The gateway's own words follow, to pass on to an engineer. */
function WhyUnknown({ cause }: { cause: string }) {
  const { happening, advice, purchaseId } = explainUnknown(cause);
  return (
    <>
      {happening} <span class="cure">{advice}</span>{' '}
      {purchaseId ? <a href={addressOf.purchase(purchaseId)}>Open the purchase</a> : <small>Detail: {cause}</small>}
    </>
  );
}

interface LevelProps {
  readonly name: string;
  readonly answer: keyof typeof tones;
  readonly action?: ComponentChildren;
  readonly children: ComponentChildren;
}

const Level = ({ name, answer, action, children }: LevelProps) => (
  <li>
    <Badge tone={tones[answer]}>{answer}</Badge>
    <div>
      <h3>{name}</h3>
      <p>{children}</p>
    </div>
    {action}
  </li>
);

interface LevelsProps {
  readonly access: CustomerAccess;
  /** Newest first. It gives the day of a cancellation. */
  readonly history: readonly AnyHistoryEntry[];
  readonly canRevoke: (level: Access) => boolean;
  readonly onRevoke: (level: string) => void;
  readonly onEndTemporary: (level: string) => void;
}

export function Levels({
  access: { levels, unknown, unknownReason, isPartial, temporary },
  history,
  canRevoke,
  onRevoke,
  onEndTemporary,
}: LevelsProps) {
  useShared(showsUtc);

  function actionsFor(level: Access) {
    if (!canAct()) return undefined;
    const id = level.access_level_id;
    return (
      <div class="actions">
        {temporary.some(({ access_level_id }) => access_level_id === id) && (
          <button type="button" onClick={() => onEndTemporary(id)}>
            End temporary access
          </button>
        )}
        {canRevoke(level) && (
          <button type="button" aria-label={`Revoke ${id}`} onClick={() => onRevoke(id)}>
            Revoke
          </button>
        )}
      </div>
    );
  }
  // A buyer who is waiting with provisional or temporary access is in already, so advice to let them in would mislead.
  const isLetIn = levels.some(({ active, provisional, store }) => active && (provisional || store === 'gateway'));
  const isLetInWhilePending = isLetIn && unknownReason?.endsWith('is pending');
  const isAnyListed = levels.length + unknown.length > 0;
  return (
    <ul class="rows levels">
      {levels.map((level) => (
        <Level
          key={level.access_level_id}
          name={level.access_level_id}
          answer={level.active ? 'Yes' : 'No'}
          action={actionsFor(level)}
        >
          {why(level, history)}
          {describeRenewal(level, history, formatTime).map((sentence) => ` ${sentence}.`)}
          {datesFrom(level)}
          {level.active && level.environment === 'Sandbox' && ' It is a test purchase, which cost nothing.'}
          {level.stale && !level.provisional && ' This may be out of date, so check again later.'}
        </Level>
      ))}
      {unknown.map(({ level, cause }) => (
        <Level key={level} name={level} answer="Unknown">
          <WhyUnknown cause={cause} />
        </Level>
      ))}
      {unknownReason && (
        <Level name={isAnyListed ? 'Other access cannot be confirmed' : 'Access cannot be confirmed'} answer="Unknown">
          {isLetInWhilePending ? (
            'A purchase is still waiting for the provider. If it gives another access level too, that shows once it is confirmed.'
          ) : (
            <WhyUnknown cause={unknownReason} />
          )}
        </Level>
      )}
      {!unknownReason && isPartial && (
        <Level name="Other access cannot be confirmed" answer="Unknown">
          This list may be incomplete just now. If you expected another access level, check it by its name below.
        </Level>
      )}
      {!unknownReason && levels.length === 0 && (
        <Level name={isAnyListed ? 'No other access' : 'No access'} answer="No">
          {history.length > 0
            ? 'Nothing gives this customer access now. The timeline shows what they had, and why it ended.'
            : 'Nothing gives this user id access. If they say that they paid, look at their purchases, and check the spelling and case of the id.'}
        </Level>
      )}
    </ul>
  );
}
