import { useEffect, useRef, useState } from 'preact/hooks';
import { gatewayClock } from '../model/time.ts';
import { signOutIfRefused } from './session.ts';

export interface Load<Data> {
  /** The last data that arrived. It stays when a later load fails. */
  readonly data?: Data;
  readonly loadedAt?: string;
  readonly error?: unknown;
  readonly isLoading: boolean;
  reload(): void;
}

interface LoadOptions<Data> {
  /** When this changes, the data is dropped and loaded anew. */
  readonly subject?: string;
  /** How long to wait before loading again, if at all. A hidden tab waits until it is shown. */
  readonly refreshMs?: (data: Data | undefined) => number | undefined;
}

export function useLoad<Data>(read: () => Promise<Data>, { subject, refreshMs }: LoadOptions<Data> = {}): Load<Data> {
  const [state, setState] = useState<Omit<Load<Data>, 'reload'> & { subject?: string }>({ isLoading: true, subject });
  const [round, setRound] = useState(0);
  const latest = useRef<Data | undefined>(undefined);
  const reload = () => setRound((count) => count + 1);

  useEffect(() => {
    const outdated = new AbortController();
    const { signal } = outdated;
    let timer: number | undefined;
    const reloadOnceVisible = () =>
      document.hidden ? document.addEventListener('visibilitychange', reload, { once: true, signal }) : reload();

    async function load(): Promise<void> {
      setState((old) => ({ ...(old.subject === subject && old), subject, isLoading: true }));
      try {
        const data = await read();
        if (signal.aborted) return;
        latest.current = data;
        setState({ data, subject, loadedAt: new Date(gatewayClock.now()).toISOString(), isLoading: false });
      } catch (error) {
        if (signal.aborted) return;
        signOutIfRefused(error);
        setState((old) => ({ ...old, error, isLoading: false }));
      }
      const wait = refreshMs?.(latest.current);
      if (wait) timer = window.setTimeout(reloadOnceVisible, wait);
    }
    void load();
    return () => {
      outdated.abort();
      clearTimeout(timer);
    };
  }, [subject, round]);

  return state.subject === subject ? { ...state, reload } : { isLoading: true, reload };
}
