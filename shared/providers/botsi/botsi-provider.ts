// Botsi as the workflows see it. It validates App Store and Google Play purchases, and rechecks them.

import * as z from 'zod/mini';
import type { CallKind } from '../../contract/status.ts';
import { type Store, validationOf } from '../../contract/stores.ts';
import type { ProviderRequest } from '../../contract/submission.ts';
import { isJsonObject, parseExactJson } from '../../lib/json.ts';
import type { BotsiProvider } from '../../ports/providers.ts';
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

export function createBotsiProvider(api: ProviderApi): BotsiProvider {
  const validate = async (store: Store, request: ProviderRequest, deadline: number, kind?: CallKind) =>
    readVerdict(await api.call(validationOf[store], { body: request.body, deadline, kind }), request, {
      provider: 'botsi',
      isSuccess: (body) => success.safeParse(body).success,
      isRefusal: (body) => body.ok === false,
      dashboardFaults: [],
      profileIn: (body) => readBotsiProfile(body, JSON.parse(request.body)),
    });

  return {
    validate,
    // A recheck takes the place of a profile read, so it obeys the pause of profile reads and not that of validations.
    recheck: (store, request, deadline) => validate(store, asRestore(store, request), deadline, 'profile_reads'),
  };
}
