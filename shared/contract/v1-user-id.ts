// Adapty's v1 API names a user in the path: by profile id, by the backend's user id, or by that id in Base64URL, which
// suits ids with characters such as `/`. This file encodes that last form, for calls to Adapty, and decodes it, because
// the gateway serves the same v1 routes to your backend. https://adapty.io/docs/server-side-api-specs-legacy

/** The query parameter that is `1` when the id is in Base64URL. */
export const BASE64_FLAG = 'is_user_id_base64url_encoded';

/**
 * Encodes a user id for a v1 path. The `=` padding is kept, because Adapty wants it, although the usual `base64url`
 * encoders leave it out.
 */
export const toBase64Url = (id: string): string =>
  btoa(String.fromCharCode(...new TextEncoder().encode(id)))
    .replaceAll('+', '-')
    .replaceAll('/', '_');

/**
 * Decodes a user id from a v1 path. It also takes plain Base64, with or without padding, and returns undefined for text
 * that does not decode to UTF-8.
 */
export function fromBase64Url(text: string): string | undefined {
  try {
    const bytes = atob(text.replaceAll('-', '+').replaceAll('_', '/'));
    return new TextDecoder('utf-8', { fatal: true }).decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)));
  } catch {
    return undefined;
  }
}
