// The profile routes of Adapty's older API, v1, for the simulated Adapty. The v2 API takes a user's id in a header. V1
// takes it in the path or the body, so the gateway uses v1 for a user whose id no header can carry.
// https://adapty.io/docs/server-side-api-specs-legacy
import { isUtf8 } from 'node:buffer';
import * as z from 'zod';
import { htmlPage, type ProviderResponse } from '../provider-server.ts';
import type { DashboardLevels } from '../store/products.ts';
import { date, grant, revoke } from './access-levels.ts';
import { adaptyError, check, fieldError } from './errors.ts';
import { accessEndOf, adaptyDate, isInGrace, type Profile } from './profiles.ts';
import type { AdaptyData } from './store-purchases.ts';

/** Matches the method and path of a v1 call about one profile: a read, an update, a deletion, a grant or a revoke. */
export const V1_ROUTE =
  /^(?<method>\w+) \/api\/v1\/sdk\/profiles\/(?<id>[^/]+)\/(?<action>|delete|paid-access-levels\/(?<level>[^/]+)\/(?<change>grant|revoke)\/)$/;

const DAY_MS = 86_400_000;

const PADDED_BASE64URL = /^(?:[\w-]{4})*(?:[\w-]{2}==|[\w-]{3}=)?$/;

/** Decodes the id in a path. It is percent-encoded, and beneath that it is Base64URL if the request says so. */
function decodeId(segment: string, isBase64Url: boolean): string {
  const refusal = (message: string) => fieldError('value_error', 'customer_user_id', [message]);
  let id: string;
  try {
    id = decodeURIComponent(segment);
  } catch {
    throw refusal('The path is not correctly percent-encoded');
  }
  if (!isBase64Url) return id;
  const bytes = Buffer.from(id, 'base64url');
  if (!PADDED_BASE64URL.test(id) || !isUtf8(bytes)) throw refusal('Send UTF-8 as Base64URL, with its padding');
  return bytes.toString();
}

/** Builds the answer that shows a profile in v1's format. An extended answer includes the custom attributes. */
export function showV1(
  { profile_id, customer_user_id, access_levels, custom_attributes }: Profile,
  now: number,
  isExtended = false,
): ProviderResponse {
  const levels = access_levels.map((level) => ({
    id: level.access_level_id,
    is_active: accessEndOf(level, now) > now && !(level.starts_at && Date.parse(level.starts_at) > now),
    is_lifetime: level.expires_at === null,
    expires_at: level.expires_at,
    will_renew: level.expires_at !== null && level.renewal_cancelled_at === null,
    is_in_grace_period: isInGrace(level, now),
    store: level.store,
    vendor_product_id: level.store_product_id,
  }));
  const paid_access_levels = Object.fromEntries(levels.map((level) => [level.id, level]));
  const extended = isExtended && {
    custom_attributes: Object.fromEntries(custom_attributes.map(({ key, value }) => [key, value])),
  };
  return { status: 200, body: { data: { profile_id, customer_user_id, paid_access_levels, ...extended } } };
}

const grantSchema = z.object({
  is_lifetime: z.boolean().optional(),
  expires_at: date.optional(),
  duration_days: z.int().positive().max(100_000).optional(),
  starts_at: date.optional(),
});

/**
 * Works out when a v1 grant ends, and then grants the level as v2 does. Without `starts_at`, `duration_days` adds to
 * the time that is left, so a grant that is repeated gives twice as much.
 */
function grantV1(
  profile: Profile,
  access_level_id: string,
  body: unknown,
  now: number,
  dashboardLevels: DashboardLevels,
): void {
  const { is_lifetime, expires_at, duration_days, starts_at } = check(grantSchema, body);
  if (!is_lifetime && !expires_at && !duration_days)
    throw fieldError('value_error', null, ['Send is_lifetime, expires_at or duration_days']);
  const held = profile.access_levels.find((level) => level.access_level_id === access_level_id);
  const from = starts_at ?? Math.max(now, held ? accessEndOf(held, now) : 0);
  const end = is_lifetime ? Number.POSITIVE_INFINITY : (expires_at ?? from + (duration_days ?? 0) * DAY_MS);
  grant(
    profile,
    {
      access_level_id,
      starts_at: starts_at && adaptyDate(starts_at),
      expires_at: Number.isFinite(end) ? adaptyDate(end) : null,
    },
    now,
    dashboardLevels,
  );
}

const attributeValue = z.union([z.string().max(30), z.number(), z.boolean().transform(Number), z.null()]);
const changesSchema = z.object({
  custom_attributes: z.record(z.string().regex(/^[\w.-]{1,30}$/), attributeValue).default({}),
});

/**
 * Merges custom attributes into the profile. A null or empty value deletes its attribute. Unlike v2, v1 takes the
 * attributes as an object, and accepts whole numbers and booleans.
 */
function updateV1(profile: Profile, body: unknown): void {
  const before = Object.fromEntries(profile.custom_attributes.map(({ key, value }) => [key, value]));
  const merged = Object.entries({ ...before, ...check(changesSchema, body).custom_attributes });
  profile.custom_attributes = merged.flatMap(([key, value]) => (value === null || value === '' ? [] : { key, value }));
}

/**
 * Answers a request that matches `V1_ROUTE`, given the groups of that match. The id in the path is tried as a profile's
 * id first, and then as a user's id, so the gateway has to check whose profile it got.
 */
export function answerV1(
  { profiles, dashboardLevels }: AdaptyData,
  { method, id: segment = '', action, level = '', change }: Record<string, string>,
  query: URLSearchParams,
  json: () => unknown,
  now: number,
): ProviderResponse {
  const id = decodeId(segment, query.get('is_user_id_base64url_encoded') === '1');
  const profile = profiles.find(undefined, id.toLowerCase()) ?? profiles.find(id);
  if (!profile) throw adaptyError('profile_does_not_exist');

  switch (`${method} ${change ?? action}`.trim()) {
    case 'GET':
      return showV1(profile, now, query.has('extended'));
    case 'DELETE delete':
      profiles.delete(profile);
      return { status: 204 };
    case 'PATCH':
      updateV1(profile, json());
      break;
    case 'POST grant':
      grantV1(profile, level, json(), now, dashboardLevels);
      break;
    case 'POST revoke':
      check(z.object({ is_refund: z.boolean() }), json());
      revoke(profile, { access_level_id: level }, now, dashboardLevels);
      break;
    default:
      return htmlPage(404);
  }
  return showV1(profiles.save(profile), now);
}
