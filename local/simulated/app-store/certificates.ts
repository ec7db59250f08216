// Node can read a certificate but not make one, so this writes the DER. https://www.rfc-editor.org/rfc/rfc5280#section-4.1
import { generateKeyPairSync, type KeyObject, sign } from 'node:crypto';

export interface Issued {
  readonly name: string;
  readonly certificate: Buffer;
  readonly privateKey: KeyObject;
}

export interface CertificateTerms {
  readonly name: string;
  readonly isAuthority: boolean;
  /** The object id of an extension that says what Apple lets the key be used for. */
  readonly mark?: string | undefined;
  readonly years?: readonly [from: number, until: number];
}

function element(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const { length } = content;
  const lengthBytes = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.of(tag, ...lengthBytes), content]);
}

const sequence = (...parts: Buffer[]): Buffer => element(0x30, ...parts);
const inBase128 = (value: number, isLast = true): number[] => [
  ...(value > 0x7f ? inBase128(value >> 7, false) : []),
  (value & 0x7f) | (isLast ? 0 : 0x80),
];

function objectId(dotted: string): Buffer {
  const [first = 0, second = 0, ...rest] = dotted.split('.').map(Number);
  return element(0x06, Buffer.from([first * 40 + second, ...rest].flatMap((arc) => inBase128(arc))));
}

const commonName = (text: string): Buffer =>
  sequence(element(0x31, sequence(objectId('2.5.4.3'), element(0x0c, Buffer.from(text)))));

/** Years before 2050 have two digits. */
const startOfYear = (year: number): Buffer =>
  element(year < 2050 ? 0x17 : 0x18, Buffer.from(`${String(year).slice(year < 2050 ? 2 : 0)}0101000000Z`));

const extension = (id: string, value: Buffer): Buffer => sequence(objectId(id), element(0x04, value));

const ECDSA_WITH_SHA256 = sequence(objectId('1.2.840.10045.4.3.2'));
const VERSION_3 = element(0xa0, element(0x02, Buffer.of(2)));

/** Without an issuer, the certificate signs itself. By default it is valid wherever the local clock is moved. */
export function issue({ name, isAuthority, mark, years = [2000, 2200] }: CertificateTerms, issuer?: Issued): Issued {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const extensions = [
    extension('2.5.29.19', isAuthority ? sequence(element(0x01, Buffer.of(0xff))) : sequence()),
    ...(mark ? [extension(mark, element(0x05))] : []),
  ];
  const signedPart = sequence(
    VERSION_3,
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
