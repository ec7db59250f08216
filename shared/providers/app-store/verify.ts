// Checks that Apple signed a JWS (JSON Web Signature), such as a signed transaction or a notification. A JWS carries
// its own certificates. They must lead to Apple's root, be the App Store's, and have been valid when it was signed. The
// checks follow Apple's own library, and make no call to Apple.
// https://github.com/apple/app-store-server-library-node/blob/bc5cf76/jws_verification.ts

import { verify, X509Certificate } from 'node:crypto';
import * as z from 'zod/mini';
import { tryParseJson } from '../../lib/json.ts';
import { MINUTE } from '../../lib/time.ts';
import { extensionIdsOf } from './certificate-extensions.ts';

/** The most characters in a JWS. A notification, with the two JWSs inside it, has about 18,000. */
const LONGEST_JWS = 48_000;
const CLOCK_SKEW_MS = MINUTE;

/**
 * The object ids of the extensions that the App Store's certificates must have, as the hex of their DER. Apple's root
 * certifies many kinds of key, so without this check other keys that Apple has certified could sign purchases.
 */
const APP_STORE_EXTENSIONS = {
  /** 1.2.840.113635.100.6.2.1 */
  intermediate: '2a864886f76364060201',
  /** 1.2.840.113635.100.6.11.1 */
  leaf: '2a864886f76364060b01',
};

/** `x5c` is the certificate chain: the leaf, which holds the signing key, then the intermediate and the root. */
const headerSchema = z.object({ alg: z.literal('ES256'), x5c: z.tuple([z.string(), z.string(), z.string()]) });
const payloadSchema = z.looseObject({ signedDate: z.number() });

/**
 * The result of a check. `problem` is worded to follow the name of the JWS, as in "signedPayload is not a JWS". It
 * quotes nothing from the JWS, so it is safe to log.
 */
export type Verified =
  | { readonly outcome: 'verified'; readonly payload: z.infer<typeof payloadSchema> }
  | { readonly outcome: 'forged'; readonly problem: string };

export type Verifier = (jws: unknown, now: number) => Verified;

const forged = (problem: string): Verified => ({ outcome: 'forged', problem });

const jsonIn = (part: string): unknown => tryParseJson(Buffer.from(part, 'base64url').toString());

const isIssuedBy = (certificate: X509Certificate, issuer: X509Certificate, extensionId: string): boolean =>
  issuer.ca &&
  certificate.issuer === issuer.subject &&
  certificate.verify(issuer.publicKey) &&
  extensionIdsOf(certificate.raw).includes(extensionId);

/**
 * Returns the signing key and its certificates, or undefined unless the leaf and the intermediate lead to `root`. The
 * root certificate that the JWS itself carries is ignored, because a forger could put any root there.
 */
function chainIn([leafText, intermediateText]: readonly [string, string, string], root: X509Certificate) {
  try {
    const leaf = new X509Certificate(Buffer.from(leafText, 'base64'));
    const intermediate = new X509Certificate(Buffer.from(intermediateText, 'base64'));
    const isApples =
      isIssuedBy(intermediate, root, APP_STORE_EXTENSIONS.intermediate) &&
      isIssuedBy(leaf, intermediate, APP_STORE_EXTENSIONS.leaf);
    const key = leaf.publicKey;
    const isForEs256 = key.asymmetricKeyDetails?.namedCurve === 'prime256v1';
    return isApples && isForEs256 ? { key, certificates: [leaf, intermediate, root] } : undefined;
  } catch {
    // OpenSSL throws for bytes that are not a certificate, or that hold no key.
    return undefined;
  }
}

const wasValidAt = (time: number, { validFrom, validTo }: X509Certificate): boolean =>
  Date.parse(validFrom) - CLOCK_SKEW_MS <= time && time <= Date.parse(validTo) + CLOCK_SKEW_MS;

/** Makes a verifier that trusts only `root`. */
export function createVerifier(root: X509Certificate): Verifier {
  return (jws, now) => {
    const isJws = typeof jws === 'string' && jws.length <= LONGEST_JWS && /^[\w-]+\.[\w-]+\.[\w-]+$/.test(jws);
    if (!isJws) return forged('is not a JWS');
    const [header = '', body = '', signature = ''] = jws.split('.');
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
