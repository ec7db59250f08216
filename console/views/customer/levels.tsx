import type { ComponentChildren } from 'preact';
import type { Access, AnyHistoryEntry } from '../../../client/client.ts';
import { describeRenewal, nameOfStore } from '../../../client/words.ts';
import { gatewayClock } from '../../model/time.ts';
import { Badge } from '../../parts/badge.tsx';
import { formatTime, showsUtc, Time } from '../../parts/time.tsx';
import { addressOf } from '../../state/route.ts';
import { canAct } from '../../state/session.ts';
import { useShared } from '../../state/shared.ts';
import { asSentence } from '../../words/names.ts';
import type { CustomerAccess } from './read-customer.ts';

const tones = { Yes: 'good', No: 'plain', Unknown: 'warn' } as const;

function sourceOf({ store, product_id }: Access): string {
  if (store === 'gateway') return 'Temporary access';
  if (store === 'adapty') return 'Granted in Adapty';
  if (!store) return 'Given by the provider';
  return `Bought through ${nameOfStore(store)}${product_id ? ` (${product_id})` : ''}`;
}

function why(access: Access): ComponentChildren {
  const source = sourceOf(access);
  const expiry = access.expires_at && <Time at={access.expires_at} />;
  if (access.provisional)
    return (
      <>
        Provisional until {expiry}. {source}, and the provider has yet to confirm that.
      </>
    );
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
      return `${source}. The store lets them keep access for now.`;
    case 'assumed_renewal':
      return (
        <>
          {source}. It was due to renew on {expiry}, and the renewal may not have shown yet.
        </>
      );
    case 'not_started':
      return `${source}, but it has not started yet.`;
    case 'sandbox':
      return `${source} as a test, and this gateway does not count sandbox purchases.`;
    case 'expired':
      return expiry && Date.parse(access.expires_at ?? '') <= gatewayClock.now() ? (
        <>
          {source}, but it ended on {expiry}.
        </>
      ) : (
        `${source}, but it has lapsed or was refunded.`
      );
    case 'none':
      return 'They have not bought it, and nobody has given it to them.';
  }
}

function datesFrom({ store, signed, provisional }: Access): string | undefined {
  if (signed) return ' The dates are signed by Apple.';
  if (store === 'app_store' && !provisional) return " The dates come from the provider's answers, and not from Apple.";
  return undefined;
}

/** The gateway's own words, in which a purchase's id becomes a link. */
function Cause({ text }: { text: string }) {
  const [before = '', id, after] = asSentence(text.replace('dead_lettered', 'dead-lettered')).split(
    /purchase (pur_[\da-f]{40})/i,
  );
  return (
    <>
      {before}
      {id && <a href={addressOf.purchase(id)}>{before ? 'a' : 'A'} purchase</a>}
      {after}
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
  access: { levels, unknown, unknownReason, temporary },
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
  const others = levels.length + unknown.length > 0 ? 'Any other level' : 'Every level';
  return (
    <ul class="rows levels">
      {levels.map((level) => (
        <Level
          key={level.access_level_id}
          name={level.access_level_id}
          answer={level.active ? 'Yes' : 'No'}
          action={actionsFor(level)}
        >
          {why(level)}
          {describeRenewal(level, history, formatTime).map((sentence) => ` ${sentence}.`)}
          {datesFrom(level)}
          {level.active && level.environment === 'Sandbox' && ' It is a sandbox purchase, which cost nothing.'}
          {level.stale && ' The provider could not confirm this just now.'}
        </Level>
      ))}
      {unknown.map(({ level, cause }) => (
        <Level key={level} name={level} answer="Unknown">
          <Cause text={cause} />
        </Level>
      ))}
      {unknownReason ? (
        <Level name={others} answer="Unknown">
          The gateway cannot tell, which is not a no. <Cause text={unknownReason} />
        </Level>
      ) : (
        levels.length === 0 && (
          <Level name={others} answer="No">
            No provider has a level for this user id. Ids are compared exactly, so check its spelling and case.
          </Level>
        )
      )}
    </ul>
  );
}
