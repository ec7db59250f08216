import { join } from 'node:path';
import * as z from 'zod';
import type { Clock } from '../../clock.ts';
import { Ledger } from '../ledger.ts';
import {
  type Behaviour,
  htmlPage,
  type ProviderRequest,
  type ProviderResponse,
  type SimulatedProvider,
  splitRoute,
  startSimulatedProvider,
} from '../provider-server.ts';
import { Store } from '../store/store.ts';
import { grant, revoke, setTransaction } from './access-levels.ts';
import { mergeAttributes } from './attributes.ts';
import { listBalances, listTransactions, transact } from './currency.ts';
import { adaptyError, check, errorFor, fieldError } from './errors.ts';
import { Paywalls } from './paywalls.ts';
import { setIdentifiers, setRefundSaver, showIdentifiers, showRefundSaver } from './profile-settings.ts';
import { type Holding, isInGrace, type Profile, Profiles } from './profiles.ts';
import { type AdaptyData, adoptOlderData, importPurchase, updateHolders } from './store-purchases.ts';
import { answerV1, showV1, V1_ROUTE } from './v1-profiles.ts';
import { readPaddlePurchase, readStripePurchase } from './validations.ts';
import { sendWebhook, type WebhookTarget } from './webhooks.ts';

const V2 = '/api/v2/server-side-api';
const JSON_API = 'application/vnd.api+json';

const PAYWALL_ID = /(?<=\/server-side-api\/paywalls\/)[^/]+(?=\/$)/;

const ok = (body?: object): ProviderResponse => ({ status: 200, body });

const installation = z.object({ device_id: z.guid() });

export interface SimulatedAdapty extends SimulatedProvider {
  sendWebhook(input: unknown, target: WebhookTarget): Promise<{ status: number }>;
}

function jsonIn({ headers, text }: ProviderRequest, mediaType = 'application/json'): unknown {
  if (headers['content-type']?.split(';')[0] !== mediaType)
    throw fieldError('unsupported_media_type', null, [`Send ${mediaType}`], 415);
  try {
    return JSON.parse(text);
  } catch {
    throw adaptyError('parse_error');
  }
}

/** Adapty does not say how it decodes a header. The stand-in assumes the worst, Latin-1, which garbles a UTF-8 id. */
function userIn({ headers }: ProviderRequest): [userId: string | undefined, profileId: string | undefined] {
  const ids = check(z.object({ user_id: z.string().optional(), profile_id: z.guid().optional() }), {
    user_id: headers['adapty-customer-user-id'],
    profile_id: headers['adapty-profile-id'],
  });
  if (!ids.user_id && !ids.profile_id) throw fieldError('value_error', null, ['A user header is required']);
  return [ids.user_id, ids.profile_id];
}

function showHolding(held: Holding, now: number): Holding {
  const { graceEndsAt: _, ...shown } = held;
  return { ...shown, is_in_grace_period: isInGrace(held, now) };
}

function show(profile: Profile, now: number): ProviderResponse {
  const showAll = (holdings: Holding[]) => holdings.map((held) => showHolding(held, now));
  const constant = {
    app_id: '5f0c1d2e-0000-4000-8000-00000000ada0',
    segment_hash: '0000000000000000',
    total_revenue_usd: 0,
  };
  const lists = {
    access_levels: showAll(profile.access_levels),
    subscriptions: showAll(profile.subscriptions),
    non_subscriptions: showAll(profile.non_subscriptions),
  };
  const { profile_id, customer_user_id, custom_attributes } = profile;
  return ok({
    data: { ...constant, profile_id, customer_user_id, custom_attributes, ...lists, timestamp: now },
  });
}

function behaviourOver(data: AdaptyData, paywalls: Paywalls): Behaviour['answer'] {
  const { profiles } = data;

  function existing(request: ProviderRequest, statusIfMissing = 404): Profile {
    const profile = profiles.find(...userIn(request));
    if (!profile) throw adaptyError('profile_does_not_exist', statusIfMissing);
    return profile;
  }

  /** Adapty's purchase routes report an unknown user with 400, where its profile routes use 404. */
  function purchaseCall(
    request: ProviderRequest,
    apply: (profile: Profile, body: unknown, now: number) => void,
  ): ProviderResponse {
    const profile = existing(request, 400);
    apply(profile, jsonIn(request), request.at);
    return show(profiles.save(profile), request.at);
  }

  function describe(profile: Profile, request: ProviderRequest, schema: z.ZodType): ProviderResponse {
    check(z.object({ installation_meta: schema }), jsonIn(request));
    mergeAttributes(profile, request.text);
    return show(profiles.save(profile), request.at);
  }

  return (request, key) => {
    if (!request.headers.authorization) return errorFor({ mode: 'error', rate: 1, status: 403 });
    if (request.headers.authorization !== `Api-Key ${key}`) throw adaptyError('not_authenticated');

    const now = request.at;
    const [route, query] = splitRoute(request);
    const v1 = V1_ROUTE.exec(route)?.groups;
    if (v1) return answerV1(profiles, v1, query, () => jsonIn(request), now);

    const paywallId = PAYWALL_ID.exec(route)?.[0] ?? '';
    switch (route.replace(PAYWALL_ID, '{id}')) {
      case 'POST /api/v1/sdk/profiles/': {
        const { customer_user_id } = check(z.object({ customer_user_id: z.string().min(1) }), jsonIn(request));
        return showV1(profiles.save(profiles.findOrNew(customer_user_id)), now);
      }
      case `GET ${V2}/profile/`:
        return show(existing(request), now);
      case `POST ${V2}/profile/`:
        return describe(profiles.findOrNew(...userIn(request)), request, installation);
      case `PATCH ${V2}/profile/`:
        return describe(existing(request), request, installation.optional());
      case `DELETE ${V2}/profile/`:
        profiles.delete(existing(request));
        return { status: 204 };
      case `POST ${V2}/purchase/profile/grant/access-level/`:
        return purchaseCall(request, grant);
      case `POST ${V2}/purchase/profile/revoke/access-level/`:
        return purchaseCall(request, revoke);
      case `POST ${V2}/purchase/set/transaction/`:
        return purchaseCall(request, setTransaction);
      case `POST ${V2}/purchase/paddle/token/validate/`:
        return show(importPurchase(data, readPaddlePurchase(jsonIn(request)), now), now);
      case 'POST /api/v1/sdk/purchase/stripe/token/validate/':
        importPurchase(data, readStripePurchase(jsonIn(request, JSON_API)), now);
        return { status: 200, body: { data: null }, headers: { 'Content-Type': JSON_API } };
      case `GET ${V2}/purchase/profile/refund-saver/settings/`:
        return ok(showRefundSaver(existing(request, 400)));
      case `POST ${V2}/purchase/profile/refund-saver/settings/`:
        return ok(showRefundSaver(profiles.save(setRefundSaver(existing(request, 400), jsonIn(request)))));
      case `GET ${V2}/integration/profile/set/integration-identifiers/`:
        return ok(showIdentifiers(existing(request)));
      case `POST ${V2}/integration/profile/set/integration-identifiers/`:
        profiles.save(setIdentifiers(existing(request), jsonIn(request)));
        return ok();
      case `GET ${V2}/paywalls/`:
        return ok(paywalls.list(query));
      case `GET ${V2}/paywalls/{id}/`:
        return ok(paywalls.get(paywallId));
      case `PUT ${V2}/paywalls/{id}/`:
        return ok(paywalls.update(paywallId, jsonIn(request), now));
      case `GET ${V2}/vc/balances/`:
        return ok(listBalances(existing(request), now));
      case `GET ${V2}/vc/transactions/`:
        return ok(listTransactions(existing(request), query));
      case `POST ${V2}/vc/transactions/`: {
        const profile = existing(request);
        const result = transact(profile, jsonIn(request), request.headers['idempotency-key'], now);
        profiles.save(profile);
        return ok(result);
      }
      default:
        return htmlPage(404);
    }
  };
}

export async function startAdapty(dataDir: string, clock: Clock): Promise<SimulatedAdapty> {
  const profiles = new Profiles(dataDir);
  const paywalls = new Paywalls(dataDir);
  const ledger = new Ledger(join(dataDir, 'adapty-ledger.jsonl'));
  const store = new Store({
    file: join(dataDir, 'adapty-store.jsonl'),
    clock,
    notifyProvider: (purchase) => updateHolders(profiles, purchase, clock.now()),
    // A Stripe payment intent is a single payment.
    isOneTimeToken: (token) => token.startsWith('pi_'),
  });
  const data = { profiles, store, ledger };
  adoptOlderData(data);
  const simulator = await startSimulatedProvider({
    key: 'secret_live_standin.adapty',
    ledger,
    store,
    answer: behaviourOver(data, paywalls),
    errorFor,
    clear() {
      profiles.clear();
      paywalls.clear();
    },
    clock,
  });
  return Object.assign(simulator, {
    sendWebhook: (input: unknown, target: WebhookTarget) => sendWebhook(data, input, target, clock.now()),
  });
}
