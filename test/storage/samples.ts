import { userKeyOf } from '../../shared/contract/purchase-id.ts';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { readSubmission } from '../../shared/contract/submission.ts';
import { readBotsiProfile } from '../../shared/providers/botsi/read-profile.ts';
import { applyBotsiAnswer } from '../../shared/rules/access/botsi/answer.ts';
import { EMPTY_BOTSI_STATE } from '../../shared/rules/access/botsi/state.ts';
import { syncStateOf } from '../../shared/rules/access/events.ts';
import { newRecord } from '../../shared/rules/purchases/state-machine.ts';
import { validationFor } from '../support/requests.ts';

/** The retention is shorter than temporary access can last, which a snapshot must outlive all the same. */
export const settings = settingsSchema.parse({
  retentionDays: 10,
  access: { staleSeconds: 86_400 },
  botsi: { sharing: 'transfer' },
});
export const START = Date.UTC(2027, 0, 1);
export const [HOUR, DAY] = [3_600_000, 86_400_000];
export const [ADA, BOB] = ['ada', 'bob'].map(userKeyOf);

export function recordOf(user, token, changes = {}, store = 'paddle') {
  const sent = readSubmission[store](validationFor(store, user, token).body);
  return { ...newRecord(sent, START), revision: START + 1, ...changes };
}

export const levelOf = (id) => ({
  ...{ id, term: 'lifetime', startsAt: null, expiresAt: null, inGrace: false, renews: false },
  ...{ store: 'paddle', productId: null, environment: null },
});

export const profileOf = (levelId, timestamp = Date.now(), profileId = 'AB-cd') => ({
  provider: 'adapty',
  profileId,
  timestamp,
  levels: [levelOf(levelId)],
});

export function syncStateWith({ isPublished = true, ...schedule } = {}) {
  const { lastEvent, syncSchedule } = syncStateOf({});
  return {
    lastEvent: { ...lastEvent, isPublished },
    syncSchedule: { ...syncSchedule, nextSyncAt: Date.now(), ...schedule },
  };
}

/** A Google Play purchase that gives access for life, or has been refunded. */
export function botsiStateOf(savedAt, isActive = true) {
  const profile = readBotsiProfile({ data: { accessLevels: { premium: { isActive } } } }, { productId: 'forever' });
  const validation = { store: 'play_store', request: { body: '{}', tokens: ['t'] }, submittedAt: START, isFirst: true };
  const answer = { profile, validation, readAt: START, receivedAt: START };
  return { ...applyBotsiAnswer(EMPTY_BOTSI_STATE, answer, settings), savedAt };
}
