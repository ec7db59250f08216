// How a user is named in the headers of a call to Adapty, and how text outside ASCII is carried in a header.

/** Names a user to Adapty: by your own user id, by Adapty's profile id, or by both. */
export interface AdaptyUser {
  readonly customerUserId?: string | undefined;
  readonly profileId?: string | undefined;
}

/**
 * True if a user id is printable ASCII, and so safe to send to Adapty in a header. Adapty does not say how it reads any
 * other characters there.
 * https://adapty.io/docs/ss-authorization
 */
export const fitsHeader = (customerUserId: string): boolean => /^[\x20-\x7e]+$/.test(customerUserId);

/**
 * Encodes text so that it is sent in a header as UTF-8. HTTP clients write a header as one byte per character, so the
 * result has one character for each UTF-8 byte.
 */
export const encodeHeader = (text: string): string => String.fromCharCode(...new TextEncoder().encode(text));

export function adaptyUserHeaders({ customerUserId, profileId }: AdaptyUser): Record<string, string> {
  return {
    ...(customerUserId && { 'adapty-customer-user-id': encodeHeader(customerUserId) }),
    ...(profileId && { 'adapty-profile-id': profileId }),
  };
}

/**
 * Restores the text of a header that was sent as UTF-8 and read as Latin-1, which turns "é" into "Ã©". A value that is
 * decoded already, or was never UTF-8, is returned as it is.
 */
export function decodeHeader(value: string | undefined): string | undefined {
  if (!value || /[\u0100-\uffff]/.test(value)) return value;
  const decoded = Buffer.from(value, 'latin1').toString();
  return decoded.includes('\uFFFD') ? value : decoded;
}

/** One spelling for an Adapty profile id. It is a UUID, which may come in either case, with or without hyphens. */
export const normalizeProfileId = (profileId: string): string => profileId.toLowerCase().replaceAll('-', '');
