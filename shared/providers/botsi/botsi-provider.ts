// Botsi as the workflows see it. It validates App Store and Google Play purchases, and rechecks them.

import * as z from 'zod/mini';
import type { CallKind } from '../../contract/status.ts';
import { type Store, validationOf } from '../../contract/stores.ts';
import type { ProviderRequest } from '../../contract/submission.ts';
import { isJsonObject, type JsonObject, parseExactJson } from '../../lib/json.ts';
import type { BotsiProvider } from '../../ports/providers.ts';
import type { Verdict } from '../../rules/purchases/verdict.ts';
import type { ProviderApi } from '../provider-api.ts';
import { readVerdict } from '../read-verdict.ts';
import { readBotsiProfile } from './read-profile.ts';

const success = z.object({ ok: z.literal(true), data: z.object({}) });

/** The fields by which Botsi credits a sale to a paywall. A recheck leaves them out, because it is not a sale. */
const SALE_FIELDS = ['price', 'currency', 'placementId', 'paywallId', 'isExperiment', 'aiPricingModelId'];

/**
 * Turns a validated request into the request for a recheck, which Botsi must not count as another sale. The sale's
 * fields are dropped, and an App Store request is labelled as a restore.
 * https://botsi.com/docs/ai-pricing-models/api-reference/validate-apple-purchase
 */
function asRestore(store: Store, { body, tokens }: ProviderRequest): ProviderRequest {
  const sent = parseExactJson(body);
  const kept = Object.entries(isJsonObject(sent) ? sent : {}).filter(([field]) => !SALE_FIELDS.includes(field));
  const restore = { ...Object.fromEntries(kept), ...(store === 'app_store' && { source: 'restore' }) };
  return { body: JSON.stringify(restore), tokens };
}

const BOTSI_ANSWERS = {
  provider: 'botsi',
  isSuccess: (body: JsonObject) => success.safeParse(body).success,
  isRefusal: (body: JsonObject) => body.ok === false,
  dashboardFaults: [],
} as const;

/** Botsi's 404 does not say what it has not found, so the message adds the cause that the backend can mend. */
function withHint(verdict: Verdict): Verdict {
  if (verdict.outcome !== 'declined' || verdict.error.status !== 404) return verdict;
  const message = `${verdict.error.message} (the user's Botsi profile may be missing)`;
  return { ...verdict, error: { ...verdict.error, message } };
}

export function createBotsiProvider(api: ProviderApi): BotsiProvider {
  async function validate(store: Store, request: ProviderRequest, deadline: number, kind?: CallKind): Promise<Verdict> {
    const reply = await api.call(validationOf[store], { body: request.body, deadline, kind });
    const profileIn = (body: JsonObject) => readBotsiProfile(body, JSON.parse(request.body));
    return withHint(readVerdict(reply, request, { ...BOTSI_ANSWERS, profileIn }));
  }

  return {
    validate,
    // A recheck takes the place of a profile read, so it obeys the pause of profile reads and not that of validations.
    recheck: (store, request, deadline) => validate(store, asRestore(store, request), deadline, 'profile_reads'),

    // Only an attempt creates a profile through here, so the call obeys the pause of validations.
    async createProfile(body, deadline) {
      const reply = await api.call('create-botsi-profile', { body, deadline, kind: 'validations' });
      const verdict = readVerdict(reply, { tokens: [] }, { ...BOTSI_ANSWERS, profileIn: () => undefined });
      if (verdict.outcome === 'declined') return { outcome: 'refused' };
      if (verdict.outcome === 'validated')
        return { outcome: 'created', profile: readBotsiProfile(verdict.answer.body) };

      // Botsi's own words are left out, because they may quote the request, and a purchase shows its error.
      const { failure, error } = verdict;
      const message = `the user's Botsi profile could not be created: ${failure.message}`;
      return { outcome: 'failure', failure, error: { ...error, kind: 'unavailable', message } };
    },
  };
}
