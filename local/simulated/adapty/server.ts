// The simulated Adapty, which a local run calls in place of the real one. This file checks the key, routes each request
// and formats profiles. provider-server.ts supplies the HTTP server, and sends an error that is thrown here as the
// answer.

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
import { type DashboardLevels, DEFAULT_LEVELS } from '../store/products.ts';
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
/** The media type of Adapty's Stripe route. The other routes take plain JSON. */
const JSON_API = 'application/vnd.api+json';

/** Matches the id in a path such as `/api/v2/server-side-api/paywalls/<id>/`. */
const PAYWALL_ID = /(?<=\/server-side-api\/paywalls\/)[^/]+(?=\/$)/;

const ok = (body?: object): ProviderResponse => ({ status: 200, body });

/** The `installation_meta` of a request, which describes the user's device. */
const installation = z.object({ device_id: z.guid() });

export interface SimulatedAdapty extends SimulatedProvider {
  /** Applies an event such as a refund to a user, posts Adapty's notification of it, and gives the answer's status. */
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

/**
 * Reads the user's ids from the request's headers. Adapty does not say how it decodes a header, so the simulation
 * assumes the worst. It keeps Node's decoding, Latin-1, which garbles an id that was sent as UTF-8.
 */
function userIn({ headers }: ProviderRequest): [userId: string | undefined, profileId: string | undefined] {
  const ids = check(z.object({ user_id: z.string().optional(), profile_id: z.guid().optional() }), {
    user_id: headers['adapty-customer-user-id'],
    profile_id: headers['adapty-profile-id'],
  });
  if (!ids.user_id && !ids.profile_id) throw fieldError('value_error', null, ['A user header is required']);
  return [ids.user_id, ids.profile_id];
}

/** Formats a purchase or a level for an answer, with its grace period as it stands at `now`. */
function showHolding(held: Holding, now: number): Holding {
  const { graceEndsAt: _, ...shown } = held;
  return { ...shown, is_in_grace_period: isInGrace(held, now) };
}

/** Builds the answer that shows a profile, in the format of Adapty's v2 API. */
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

/** Makes the function that answers every request to the simulated Adapty. */
function createRouter(data: AdaptyData, paywalls: Paywalls): Behaviour['answer'] {
  const { profiles } = data;

  function existingProfile(request: ProviderRequest, statusIfMissing = 404): Profile {
    const profile = profiles.find(...userIn(request));
    if (!profile) throw adaptyError('profile_does_not_exist', statusIfMissing);
    return profile;
  }

  /**
   * Handles a route that changes a profile's purchases or levels, and answers with the changed profile. Adapty's
   * purchase routes report an unknown user with 400, where its profile routes use 404.
   */
  function purchaseCall(
    request: ProviderRequest,
    apply: (profile: Profile, body: unknown, now: number, dashboardLevels: DashboardLevels) => void,
  ): ProviderResponse {
    const profile = existingProfile(request, 400);
    apply(profile, jsonIn(request), request.at, data.dashboardLevels);
    return show(profiles.save(profile), request.at);
  }

  /** Saves the request's custom attributes on the profile. `installation_meta` is checked, but is not kept. */
  function updateProfile(profile: Profile, request: ProviderRequest, installationSchema: z.ZodType): ProviderResponse {
    check(z.object({ installation_meta: installationSchema }), jsonIn(request));
    mergeAttributes(profile, request.text);
    return show(profiles.save(profile), request.at);
  }

  return (request, key) => {
    if (!request.headers.authorization) return errorFor({ mode: 'error', rate: 1, status: 403 });
    if (request.headers.authorization !== `Api-Key ${key}`) throw adaptyError('not_authenticated');

    const now = request.at;
    const [route, query] = splitRoute(request);
    const v1 = V1_ROUTE.exec(route)?.groups;
    if (v1) return answerV1(data, v1, query, () => jsonIn(request), now);

    const paywallId = PAYWALL_ID.exec(route)?.[0] ?? '';
    switch (route.replace(PAYWALL_ID, '{id}')) {
      case 'POST /api/v1/sdk/profiles/': {
        const { customer_user_id } = check(z.object({ customer_user_id: z.string().min(1) }), jsonIn(request));
        return showV1(profiles.save(profiles.findOrNew(customer_user_id)), now);
      }
      case `GET ${V2}/profile/`:
        return show(existingProfile(request), now);
      case `POST ${V2}/profile/`:
        return updateProfile(profiles.findOrNew(...userIn(request)), request, installation);
      case `PATCH ${V2}/profile/`:
        return updateProfile(existingProfile(request), request, installation.optional());
      case `DELETE ${V2}/profile/`:
        profiles.delete(existingProfile(request));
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
        return ok(showRefundSaver(existingProfile(request, 400)));
      case `POST ${V2}/purchase/profile/refund-saver/settings/`:
        return ok(showRefundSaver(profiles.save(setRefundSaver(existingProfile(request, 400), jsonIn(request)))));
      case `GET ${V2}/integration/profile/set/integration-identifiers/`:
        return ok(showIdentifiers(existingProfile(request)));
      case `POST ${V2}/integration/profile/set/integration-identifiers/`:
        profiles.save(setIdentifiers(existingProfile(request), jsonIn(request)));
        return ok();
      case `GET ${V2}/paywalls/`:
        return ok(paywalls.list(query));
      case `GET ${V2}/paywalls/{id}/`:
        return ok(paywalls.get(paywallId));
      case `PUT ${V2}/paywalls/{id}/`:
        return ok(paywalls.update(paywallId, jsonIn(request), now));
      case `GET ${V2}/vc/balances/`:
        return ok(listBalances(existingProfile(request), now));
      case `GET ${V2}/vc/transactions/`:
        return ok(listTransactions(existingProfile(request), query));
      case `POST ${V2}/vc/transactions/`: {
        const profile = existingProfile(request);
        const result = transact(profile, jsonIn(request), request.headers['idempotency-key'], now);
        profiles.save(profile);
        return ok(result);
      }
      default:
        return htmlPage(404);
    }
  };
}

/** Starts the simulated Adapty, with Paddle and Stripe simulated behind it. Its state is kept in `dataDir`. */
export async function startAdapty(
  dataDir: string,
  clock: Clock,
  dashboardLevels = DEFAULT_LEVELS,
): Promise<SimulatedAdapty> {
  const profiles = new Profiles(dataDir);
  const paywalls = new Paywalls(dataDir);
  const ledger = new Ledger(join(dataDir, 'adapty-ledger.jsonl'));
  const store = new Store({
    file: join(dataDir, 'adapty-store.jsonl'),
    clock,
    notifyProvider: (purchase) => updateHolders(profiles, purchase, clock.now(), dashboardLevels),
    // A token that starts with `pi_` is a Stripe payment intent, which is a single payment and no subscription.
    isOneTimeToken: (token) => token.startsWith('pi_'),
  });
  const data = { profiles, store, ledger, dashboardLevels };
  adoptOlderData(data);
  const simulator = await startSimulatedProvider({
    key: 'secret_live_standin.adapty',
    ledger,
    store,
    answer: createRouter(data, paywalls),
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
