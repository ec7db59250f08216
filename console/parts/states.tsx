import type { ComponentChildren } from 'preact';
import type { Load } from '../state/use-load.ts';
import { explain } from '../words/errors.ts';
import type { Tone } from './badge.tsx';
import { Icon, type IconName } from './icon.tsx';
import { Elapsed } from './time.tsx';

interface EmptyProps {
  readonly icon: IconName;
  readonly title: string;
  readonly tone?: Tone;
  readonly children?: ComponentChildren;
}

export const Empty = ({ icon, title, tone = 'plain', children }: EmptyProps) => (
  <div class="empty">
    <span class={`disc ${tone}`}>
      <Icon name={icon} />
    </span>
    <strong>{title}</strong>
    <p>{children}</p>
  </div>
);

export const Notice = ({ tone, children }: { tone: 'bad' | 'warn'; children: ComponentChildren }) => (
  <div class={`notice ${tone}`} role="alert">
    <Icon name="alert" />
    <p>{children}</p>
  </div>
);

export const Skeleton = () => (
  <div class="skeleton" role="status" aria-label="Loading">
    <i />
    <i />
    <i />
    <i />
  </div>
);

/**
 * Shows the data, or that it is loading, or why it is missing. Data that could not be refreshed stays, with a warning.
 */
export function Loaded<Data>({ load, children }: { load: Load<Data>; children: (data: Data) => ComponentChildren }) {
  const { data, error, loadedAt, isLoading, reload } = load;
  if (data !== undefined)
    return (
      <>
        {error !== undefined && loadedAt && (
          <Notice tone="warn">
            {explain(error)} This is how things stood <Elapsed at={loadedAt} />.
          </Notice>
        )}
        {children(data)}
      </>
    );
  if (error === undefined) return <Skeleton />;
  return (
    <div class="failed" role="alert">
      <Empty icon="alert" tone="bad" title="This could not be loaded">
        {explain(error)}
      </Empty>
      <button type="button" aria-busy={isLoading} onClick={reload}>
        Try again
      </button>
    </div>
  );
}
