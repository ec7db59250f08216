// Makes the X.509 certificates for the simulated App Store's signing chain (chain.ts). Node can read a certificate but
// cannot make one, so this file writes the binary encoding, DER, itself. The layout is in
// https://www.rfc-editor.org/rfc/rfc5280#section-4.1
//
// The DER tags used here are 0x01 boolean, 0x02 integer, 0x03 bit string, 0x04 octet string, 0x05 null, 0x06 object id,
// 0x0c UTF-8 string, 0x17 and 0x18 times, 0x30 sequence and 0x31 set. 0xa0 and 0xa3 wrap a certificate's version and
// its extensions.
import { generateKeyPairSync, type KeyObject, sign } from 'node:crypto';

/** A certificate in DER, with the name and private key that are needed to sign with it. */
export interface Issued {
  readonly name: string;
  readonly certificate: Buffer;
  readonly privateKey: KeyObject;
}

export interface CertificateTerms {
  readonly name: string;
  /** Whether the certificate may sign other certificates. */
  readonly isAuthority: boolean;
  /** The object id of a marker extension, with which Apple says what a certificate's key may be used for. */
  readonly markerOid?: string | undefined;
  /** The certificate is valid from the start of the first year until the start of the second. */
  readonly years?: readonly [from: number, until: number];
}

/** Encodes one DER value: its tag, its length and its content. The content must be shorter than 64 KB. */
function element(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const { length } = content;
  const lengthBytes = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.of(tag, ...lengthBytes), content]);
}

const sequence = (...parts: Buffer[]): Buffer => element(0x30, ...parts);
/** Encodes one number of an object id, seven bits to a byte. Every byte but the last has its top bit set. */
const inBase128 = (value: number, isLast = true): number[] => [
  ...(value > 0x7f ? inBase128(value >> 7, false) : []),
  (value & 0x7f) | (isLast ? 0 : 0x80),
];

/** Encodes an object id such as `2.5.4.3`. DER packs the first two numbers into one. */
function objectId(dotted: string): Buffer {
  const [first = 0, second = 0, ...rest] = dotted.split('.').map(Number);
  return element(0x06, Buffer.from([first * 40 + second, ...rest].flatMap((arc) => inBase128(arc))));
}

/** Encodes the name of a subject or an issuer, with a common name (2.5.4.3) as its only part. */
const commonName = (text: string): Buffer =>
  sequence(element(0x31, sequence(objectId('2.5.4.3'), element(0x0c, Buffer.from(text)))));

/** Encodes 1 January of a year. RFC 5280 requires two digits for a year before 2050, and four from then on. */
const startOfYear = (year: number): Buffer =>
  element(year < 2050 ? 0x17 : 0x18, Buffer.from(`${String(year).slice(year < 2050 ? 2 : 0)}0101000000Z`));

const extension = (id: string, value: Buffer): Buffer => sequence(objectId(id), element(0x04, value));

const ECDSA_WITH_SHA256 = sequence(objectId('1.2.840.10045.4.3.2'));
const VERSION_3 = element(0xa0, element(0x02, Buffer.of(2)));

/**
 * Makes a new key pair and a certificate for it, signed by `issuer`. Without an issuer, the certificate signs itself,
 * as a root does. By default it is valid from 2000 to 2200, so that moving the local clock does not make it expire.
 */
export function issue(
  { name, isAuthority, markerOid, years = [2000, 2200] }: CertificateTerms,
  issuer?: Issued,
): Issued {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const extensions = [
    // The extension "basic constraints" says whether the certificate is an authority.
    extension('2.5.29.19', isAuthority ? sequence(element(0x01, Buffer.of(0xff))) : sequence()),
    ...(markerOid ? [extension(markerOid, element(0x05))] : []),
  ];
  const signedPart = sequence(
    VERSION_3,
    // The serial number.
    element(0x02, Buffer.of(1)),
    ECDSA_WITH_SHA256,
    commonName(issuer?.name ?? name),
    sequence(...years.map(startOfYear)),
    commonName(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    element(0xa3, sequence(...extensions)),
  );
  const signature = sign('sha256', signedPart, issuer?.privateKey ?? privateKey);
  return {
    name,
    privateKey,
    certificate: sequence(signedPart, ECDSA_WITH_SHA256, element(0x03, Buffer.of(0), signature)),
  };
}
