import type { ComponentChildren } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { PurchaseGatewayClient } from '../../client/client.ts';
import { gateway, signOutIfRefused } from '../state/session.ts';
import { explain } from '../words/errors.ts';
import { Notice } from './states.tsx';
import { announce } from './toast.tsx';

interface DialogProps {
  readonly title: string;
  /** The words on the button that goes ahead. */
  readonly confirm: string;
  readonly isDangerous?: boolean;
  readonly isReady?: boolean;
  /** For an action that leaves no history to put a reason in. */
  readonly asksNoReason?: boolean;
  /**
   * Does the work with a client that sends the reason, and gives the sentence that tells how it went. If it throws, the
   * dialog stays open and says why.
   */
  readonly act: (client: PurchaseGatewayClient, form: FormData) => Promise<string>;
  /** Lets the operator stop the work while it is under way. */
  readonly onStop?: () => void;
  readonly onClose: () => void;
  readonly children: ComponentChildren;
}

/** Asks before an action, and is open for as long as it is rendered. */
export function Dialog({
  title,
  confirm,
  isDangerous,
  isReady = true,
  asksNoReason,
  act,
  onStop,
  onClose,
  children,
}: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const [isBusy, setBusy] = useState(false);
  const [problem, setProblem] = useState<string>();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  async function submit(event: SubmitEvent & { currentTarget: HTMLFormElement }): Promise<void> {
    event.preventDefault();
    if (isBusy || !isReady) return;
    setBusy(true);
    setProblem(undefined);
    try {
      const form = new FormData(event.currentTarget);
      announce(await act(gateway().withReason(String(form.get('reason') ?? '')), form));
      dialog.current?.close();
    } catch (error) {
      signOutIfRefused(error);
      setProblem(explain(error));
      setBusy(false);
    }
  }

  return (
    <dialog
      ref={dialog}
      aria-labelledby={titleId}
      onClose={onClose}
      onCancel={(event) => isBusy && event.preventDefault()}
    >
      <form onSubmit={submit}>
        <div class="dialog-body">
          <h2 id={titleId}>{title}</h2>
          {children}
          {!asksNoReason && (
            <label>
              Reason, for the customer's history
              <input name="reason" placeholder="e.g. ticket 4521" autocomplete="off" />
            </label>
          )}
          {problem && <Notice tone="bad">{problem}</Notice>}
        </div>
        <div class="actions">
          <button type="button" disabled={isBusy && !onStop} onClick={isBusy ? onStop : () => dialog.current?.close()}>
            {isBusy && onStop ? 'Stop' : 'Cancel'}
          </button>
          <button type="submit" class={isDangerous ? 'danger' : 'primary'} disabled={!isReady} aria-busy={isBusy}>
            {confirm}
          </button>
        </div>
      </form>
    </dialog>
  );
}
