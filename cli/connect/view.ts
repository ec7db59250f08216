// Lays out what `connect` prints for a person.

import type { ProviderName } from '../../shared/contract/stores.ts';
import { wrap } from '../layout.ts';
import type { Dashboard, ValueName } from './dashboards.ts';
import type { KeyOutcome } from './provider-key.ts';

const LABELS: Record<ValueName, string> = {
  url: 'URL',
  authorization: 'Authorization',
  key: 'Key',
  signing_secret: 'Signing secret',
};
const LABEL_WIDTH = 16;

export const keyLines = (provider: ProviderName, { detail, fix }: KeyOutcome): string[] => [
  ...wrap(`${provider} key: ${detail}.`, '', '  '),
  ...(fix ? wrap(fix, '  ') : []),
];

/** A value is never broken across lines, so that it can be copied whole. */
export const dashboardLines = ({ title, where, values, notes }: Dashboard): string[] => [
  '',
  title,
  ...wrap(where, '  '),
  ...Object.entries(values).map(([name, value]) => `    ${LABELS[name as ValueName].padEnd(LABEL_WIDTH)}${value}`),
  ...notes.flatMap((note) => wrap(note, '  - ', '    ')),
];
