// Checks that Apple signed a token, by the rules of Apple's own library, and with no call to Apple.
// https://github.com/apple/app-store-server-library-node/blob/bc5cf76/jws_verification.ts

import { verify, X509Certificate } from 'node:crypto';
import * as z from 'zod/mini';
import { tryParseJson } from '../../lib/json.ts';
import { MINUTE } from '../../lib/time.ts';
import { extensionIdsOf } from './certificate-extensions.ts';

/** A notification, with the two tokens inside it, is about 18,000 characters. */
const LONGEST_TOKEN = 48_000;
const CLOCK_SKEW_MS = MINUTE;

/** Apple's root certifies many kinds of key, and only these extensions say that one speaks for the App Store. */
const MARKS = {
  /** 1.2.840.113635.100.6.2.1 */
  intermediate: '2a864886f76364060201',
  /** 1.2.840.113635.100.6.11.1 */
  leaf: '2a864886f76364060b01',
};

const headerSchema = z.object({ alg: z.literal('ES256'), x5c: z.tuple([z.string(), z.string(), z.string()]) });
const payloadSchema = z.looseObject({ signedDate: z.number() });

/** `problem` completes a sentence that begins with the token, and quotes nothing from it. */
export type Verified =
  | { readonly outcome: 'verified'; readonly payload: z.infer<typeof payloadSchema> }
  | { readonly outcome: 'forged'; readonly problem: string };

export type Verifier = (token: unknown, now: number) => Verified;

const forged = (problem: string): Verified => ({ outcome: 'forged', problem });

const jsonIn = (part: string): unknown => tryParseJson(Buffer.from(part, 'base64url').toString());

const isIssuedBy = (certificate: X509Certificate, issuer: X509Certificate, mark: string): boolean =>
  issuer.ca &&
  certificate.issuer === issuer.subject &&
  certificate.verify(issuer.publicKey) &&
  extensionIdsOf(certificate.raw).includes(mark);

/** The token's own third certificate is ignored. Undefined unless the first two lead to `root`. */
function chainIn([leafText, intermediateText]: readonly [string, string, string], root: X509Certificate) {
  try {
    const leaf = new X509Certificate(Buffer.from(leafText, 'base64'));
    const intermediate = new X509Certificate(Buffer.from(intermediateText, 'base64'));
    const isApples = isIssuedBy(intermediate, root, MARKS.intermediate) && isIssuedBy(leaf, intermediate, MARKS.leaf);
    const key = leaf.publicKey;
    const isForEs256 = key.asymmetricKeyDetails?.namedCurve === 'prime256v1';
    return isApples && isForEs256 ? { key, certificates: [leaf, intermediate, root] } : undefined;
  } catch {
    // OpenSSL throws for bytes that are no certificate, or hold no key.
    return undefined;
  }
}

const wasValidAt = (time: number, { validFrom, validTo }: X509Certificate): boolean =>
  Date.parse(validFrom) - CLOCK_SKEW_MS <= time && time <= Date.parse(validTo) + CLOCK_SKEW_MS;

export function createVerifier(root: X509Certificate): Verifier {
  return (token, now) => {
    const isJws = typeof token === 'string' && token.length <= LONGEST_TOKEN && /^[\w-]+\.[\w-]+\.[\w-]+$/.test(token);
    if (!isJws) return forged('is not a JWS');
    const [header = '', body = '', signature = ''] = token.split('.');
    const x5c = headerSchema.safeParse(jsonIn(header)).data?.x5c;
    const chain = x5c && chainIn(x5c, root);
    if (!chain) return forged("has no certificate chain that leads to Apple's root");

    const key = { key: chain.key, dsaEncoding: 'ieee-p1363' } as const;
    if (!verify('sha256', Buffer.from(`${header}.${body}`), key, Buffer.from(signature, 'base64url')))
      return forged('has a wrong signature');

    const payload = payloadSchema.safeParse(jsonIn(body)).data;
    if (!payload) return forged('has no signedDate');
    if (payload.signedDate > now + CLOCK_SKEW_MS) return forged('has a signedDate in the future');
    return chain.certificates.every((each) => wasValidAt(payload.signedDate, each))
      ? { outcome: 'verified', payload }
      : forged('has a certificate that was not valid at its signedDate');
  };
}
