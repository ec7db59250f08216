import { useState } from 'preact/hooks';
import { latestSubmission, storeNames } from '../../../client/words.ts';
import { type FailureGroup, groupFailures, REJECTED_DAYS, SAMPLE_SIZE, type Sample } from '../../model/backlog.ts';
import { isAnothersToken, isPending } from '../../model/purchase.ts';
import { statusTones } from '../../parts/badge.tsx';
import { Icon } from '../../parts/icon.tsx';
import { Card } from '../../parts/page.tsx';
import { Empty } from '../../parts/states.tsx';
import { addressOf } from '../../state/route.ts';
import { canAct } from '../../state/session.ts';
import { diagnose } from '../../words/failures.ts';
import { figure, statusNames } from '../../words/names.ts';
import { ReplayGroup } from './replay-group.tsx';

/** A link to the list for each status in the group. */
function Shares({ group: { store, error, purchases } }: { group: FailureGroup }) {
  const shares = Map.groupBy(purchases, (purchase) => {
    const filter = purchase.revalidation ? 'revalidation' : 'status';
    return addressOf.purchases({ [filter]: latestSubmission(purchase).status, store, error_code: error.error_code });
  });
  return (
    <span class="badges">
      {[...shares].map(([address, [first, ...others]]) => {
        if (!first) return null;
        const { status } = latestSubmission(first);
        return (
          <a key={address} href={address} class={`badge ${statusTones[status]}`}>
            {figure(others.length + 1)} {statusNames[status].toLowerCase()}
            {first.revalidation && ' when sent again'}
            <Icon name="next" />
          </a>
        );
      })}
    </span>
  );
}

function Failure({ group, onReplay }: { group: FailureGroup; onReplay: () => void }) {
  const { store, error, purchases } = group;
  const { title, cause, cure } = diagnose(store, error, purchases.every(isPending));
  return (
    <li>
      <span class="count">{figure(purchases.length)}</span>
      <div>
        <h3>
          {storeNames[store]}: {title}
        </h3>
        <p>
          {cause} <span class="cure">{cure}</span>
        </p>
        <div class="meta">
          <Shares group={group} />
          <code>{error.error_code ?? error.message}</code>
        </div>
      </div>
      {canAct() && !purchases.every(isAnothersToken) && (
        <button type="button" aria-label={`Replay ${storeNames[store]}: ${title}`} onClick={onReplay}>
          <Icon name="replay" />
          Replay
        </button>
      )}
    </li>
  );
}

export function Failures({ samples, onChange }: { samples: Sample[]; onChange: () => void }) {
  const [replaying, setReplaying] = useState<FailureGroup>();
  const groups = groupFailures(samples.flatMap(({ purchases }) => purchases));
  const scope = (
    <span>
      Pending, dead-lettered, or rejected in the last {REJECTED_DAYS} days
      {samples.some(({ isPartial }) => isPartial) && <strong> · the newest {SAMPLE_SIZE} of each only</strong>}
    </span>
  );
  return (
    <Card title="Failures" aside={scope}>
      {groups.length === 0 ? (
        <Empty icon="check" tone="good" title="No failures">
          Purchases that fail appear here, grouped by store and error.
        </Empty>
      ) : (
        <ul class="rows failures">
          {groups.map((group) => (
            <Failure key={group.key} group={group} onReplay={() => setReplaying(group)} />
          ))}
        </ul>
      )}
      {replaying && (
        <ReplayGroup
          group={replaying}
          onClose={() => {
            setReplaying(undefined);
            onChange();
          }}
        />
      )}
    </Card>
  );
}
