// Signs transactions and notifications as Apple does, but with a certificate chain of the local run's own. The local
// gateway trusts this chain's root in place of Apple's, so the real code that verifies signatures can run locally.
import { sign, X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { Journal } from '../../journal.ts';
import { type CertificateTerms, issue } from './certificates.ts';

/** A root, an intermediate and a leaf certificate, like those with which Apple signs. */
export interface Chain {
  /** The certificates in Base64, from the leaf to the root, as the `x5c` header of a signature carries them. */
  readonly x5c: readonly string[];
  /** The leaf certificate's private key, in PEM. */
  readonly leafKey: string;
}

/**
 * Makes a chain with new keys. Each `mark` is the object id of the extension that Apple puts on that certificate, and
 * that the gateway requires. Tests pass `changes` to spoil a certificate, and show that the gateway then refuses it.
 */
export function newChain(changes: Partial<Record<'intermediate' | 'leaf', Partial<CertificateTerms>>> = {}): Chain {
  const root = issue({ name: 'Stand-in root', isAuthority: true });
  const intermediate = issue(
    {
      name: 'Stand-in intermediate',
      isAuthority: true,
      markerOid: '1.2.840.113635.100.6.2.1',
      ...changes.intermediate,
    },
    root,
  );
  const leaf = issue(
    { name: 'Stand-in App Store', isAuthority: false, markerOid: '1.2.840.113635.100.6.11.1', ...changes.leaf },
    intermediate,
  );
  return {
    x5c: [leaf, intermediate, root].map(({ certificate }) => certificate.toString('base64')),
    leafKey: String(leaf.privateKey.export({ type: 'pkcs8', format: 'pem' })),
  };
}

/**
 * Returns the chain that is kept in the data folder, and makes it on first use. Like the gateway's keys, the chain
 * survives a restart and a reset. Otherwise what was signed earlier would no longer verify.
 */
export function chainIn(dataDir: string): Chain {
  const journal = new Journal<Chain>(join(dataDir, 'app-store-chain.jsonl'));
  const kept = journal.get('chain');
  if (kept) return kept;
  const chain = newChain();
  journal.set('chain', chain);
  return chain;
}

export const rootOf = ({ x5c }: Chain): X509Certificate => new X509Certificate(Buffer.from(x5c.at(-1) ?? '', 'base64'));

/** Signs a payload in Apple's format: a JSON Web Signature (JWS) with the chain in its header. */
export function signWith({ x5c, leafKey }: Chain, payload: object): string {
  const text = [{ alg: 'ES256', x5c }, payload]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${text}.${sign('sha256', Buffer.from(text), { key: leafKey, dsaEncoding: 'ieee-p1363' }).toString('base64url')}`;
}
