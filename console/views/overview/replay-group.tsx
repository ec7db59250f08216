import { useEffect, useRef, useState } from 'preact/hooks';
import type { PurchaseGatewayClient } from '../../../client/client.ts';
import { providerNameOf, storeNames } from '../../../client/words.ts';
import { type FailureGroup, replayableIn } from '../../model/backlog.ts';
import { Dialog } from '../../parts/dialog.tsx';
import { Notice } from '../../parts/states.tsx';
import { gateway, hasCode } from '../../state/session.ts';
import { useLoad } from '../../state/use-load.ts';
import { explain } from '../../words/errors.ts';
import { diagnose } from '../../words/failures.ts';
import { counted, figure } from '../../words/names.ts';

const REPLAYS_AT_ONCE = 6;

/** Errors about one purchase, which are no reason to stop replaying the others. */
const SKIPPED_CODES = ['purchase_not_found', 'purchase_belongs_to_another_user', 'wrong_status'];

export function ReplayGroup({ group, onClose }: { group: FailureGroup; onClose: () => void }) {
  const { data: ids, error } = useLoad(() => replayableIn(gateway(), group));
  const [progress, setProgress] = useState<number>();
  // It outlasts a failed run, so that pressing the button again goes on with what is left.
  const run = useRef({ done: new Set<string>(), skipped: 0, isStopped: false }).current;
  const stop = () => {
    run.isStopped = true;
  };
  useEffect(() => stop, []);

  async function replayEach(client: PurchaseGatewayClient, queue: string[]): Promise<void> {
    for (let id = queue.pop(); id && !run.isStopped; id = queue.pop()) {
      try {
        await client.replayPurchase(id);
      } catch (error) {
        if (!hasCode(error, ...SKIPPED_CODES)) {
          stop();
          throw error;
        }
        run.skipped++;
      }
      setProgress(run.done.add(id).size);
    }
  }

  async function replayAll(client: PurchaseGatewayClient): Promise<string> {
    const queue = (ids ?? []).filter((id) => !run.done.has(id));
    run.isStopped = false;
    setProgress(run.done.size);
    const lanes = await Promise.allSettled(Array.from({ length: REPLAYS_AT_ONCE }, () => replayEach(client, queue)));
    for (const lane of lanes) if (lane.status === 'rejected') throw lane.reason;
    const replayed = `Replayed ${counted(run.done.size - run.skipped, 'purchase')}.`;
    const skipped = run.skipped > 0 ? ` ${figure(run.skipped)} could no longer be replayed.` : '';
    return `${run.isStopped ? 'Stopped. ' : ''}${replayed}${skipped}`;
  }

  return (
    <Dialog
      title="Replay this group?"
      confirm={ids ? `Replay ${counted(ids.length, 'purchase')}` : 'Replay'}
      isReady={Boolean(ids?.length)}
      act={replayAll}
      onStop={stop}
      onClose={onClose}
    >
      <p class="subject">
        {storeNames[group.store]}: {diagnose(group.store, group.error).title}
      </p>
      <p>
        The gateway asks {providerNameOf(group.store)} about each of these purchases again. Nobody is charged. If the
        cause is still there, they fail again, and nothing is lost.
      </p>
      {error !== undefined && <Notice tone="bad">{explain(error)}</Notice>}
      {!ids && error === undefined && <p role="status">Counting the whole group…</p>}
      {ids?.length === 0 && <p role="status">Nothing in this group is failing any more.</p>}
      {ids && progress !== undefined && (
        <label>
          {figure(progress)} of {figure(ids.length)} done
          <progress value={progress} max={ids.length} />
        </label>
      )}
    </Dialog>
  );
}
