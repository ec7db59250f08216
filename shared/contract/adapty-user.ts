export interface AdaptyUser {
  readonly customerUserId?: string | undefined;
  readonly profileId?: string | undefined;
}

/** Adapty does not say how it reads anything but ASCII in a header. https://adapty.io/docs/ss-authorization */
export const fitsHeader = (customerUserId: string): boolean => /^[\x20-\x7e]+$/.test(customerUserId);

/** A header is written one byte per character, so this sends the text as UTF-8. */
export const encodeHeader = (text: string): string => String.fromCharCode(...new TextEncoder().encode(text));

export function adaptyUserHeaders({ customerUserId, profileId }: AdaptyUser): Record<string, string> {
  return {
    ...(customerUserId && { 'adapty-customer-user-id': encodeHeader(customerUserId) }),
    ...(profileId && { 'adapty-profile-id': profileId }),
  };
}

/** Undoes the reading of a UTF-8 header as Latin-1. Text that was never UTF-8 stays as it is. */
export function decodeHeader(value: string | undefined): string | undefined {
  if (!value || /[\u0100-\uffff]/.test(value)) return value;
  const decoded = Buffer.from(value, 'latin1').toString();
  return decoded.includes('\uFFFD') ? value : decoded;
}
