import type { ComponentChildren } from 'preact';
import type { Tone } from './badge.tsx';
import { Icon, type IconName } from './icon.tsx';
import { Time } from './time.tsx';

export interface Happening {
  readonly at: string;
  readonly icon: IconName;
  readonly tone: Tone;
  readonly title: string;
  readonly detail?: ComponentChildren;
}

export const oldestFirst = (a: Happening, b: Happening): number => Date.parse(a.at) - Date.parse(b.at);

/** Newest first. */
export const Timeline = ({ happenings }: { happenings: Happening[] }) => (
  <ol class="timeline">
    {happenings
      .toSorted(oldestFirst)
      .reverse()
      .map(({ at, icon, tone, title, detail }) => (
        <li key={at + title}>
          <span class={`disc ${tone}`}>
            <Icon name={icon} />
          </span>
          <strong>{title}</strong>
          <Time at={at} seconds />
          {detail && <div class="detail">{detail}</div>}
        </li>
      ))}
  </ol>
);
