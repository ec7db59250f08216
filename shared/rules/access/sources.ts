// The registry. The code that merges, announces, schedules and erases goes through it, and names no source.

import type { ProviderName } from '../../contract/stores.ts';
import { adaptySource } from './adapty/source.ts';
import { botsiSource } from './botsi/source.ts';
import { allActive, bestOfEach, type LevelStatus, type Question } from './level-status.ts';
import { provisionalSource } from './provisional/source.ts';
import type { Snapshot } from './snapshot.ts';
import type { Report, Source } from './source.ts';
import { temporarySource } from './temporary/source.ts';

export type SourceName = ProviderName | 'temporary' | 'provisional';

export const sourcesByName: Record<SourceName, Source> = {
  adapty: adaptySource,
  botsi: botsiSource,
  temporary: temporarySource,
  provisional: provisionalSource,
};

export const SOURCE_NAMES = Object.keys(sourcesByName) as SourceName[];
export const sources: readonly Source[] = Object.values(sourcesByName);

/** A snapshot, and for each provider that could not be asked just now, why. */
export interface Evidence {
  readonly snapshot: Snapshot;
  readonly outages?: Partial<Record<ProviderName, string | undefined>>;
}

export const allFailing = (cause: string): Record<ProviderName, string> => ({ adapty: cause, botsi: cause });

export interface SourceReport extends Report {
  readonly source: Source;
  readonly outage: string | undefined;
}

export function reportOf(
  source: Source,
  snapshot: Snapshot,
  question: Question,
  outage: string | undefined,
): SourceReport {
  return { ...source.report(snapshot, question, outage), source, outage };
}

export const reportsOn = (question: Question, { snapshot, outages }: Evidence): SourceReport[] =>
  sources.map((source) => reportOf(source, snapshot, question, source.provider && outages?.[source.provider]));

/** The best entry that the reports have for each level that was asked about. */
export const bestIn = (reports: readonly Report[], question: Question): LevelStatus[] =>
  bestOfEach(
    reports.flatMap(({ statuses }) => statuses),
    question,
  );

export const statusesIn = (question: Question, evidence: Evidence): LevelStatus[] =>
  bestIn(reportsOn(question, evidence), question);

export const saysYes = (question: Question, evidence: Evidence): boolean => allActive(statusesIn(question, evidence));

/** The user has been erased, and has bought nothing since. */
export function isErased(snapshot: Snapshot, now: number): boolean {
  const { erasedAt, lastSendAt = 0 } = snapshot;
  return erasedAt !== undefined && lastSendAt <= erasedAt && sources.every((source) => source.isEmpty(snapshot, now));
}
