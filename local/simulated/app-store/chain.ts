import { sign, X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { Journal } from '../../journal.ts';
import { type CertificateTerms, issue } from './certificates.ts';

/** A chain like the one with which Apple signs, under a root of its own. */
export interface Chain {
  /** In Base64, from the leaf to the root. */
  readonly x5c: readonly string[];
  readonly leafKey: string;
}

/** `changes` spoil a certificate, to show that it is then refused. */
export function newChain(changes: Partial<Record<'intermediate' | 'leaf', Partial<CertificateTerms>>> = {}): Chain {
  const root = issue({ name: 'Stand-in root', isAuthority: true });
  const intermediate = issue(
    { name: 'Stand-in intermediate', isAuthority: true, mark: '1.2.840.113635.100.6.2.1', ...changes.intermediate },
    root,
  );
  const leaf = issue(
    { name: 'Stand-in App Store', isAuthority: false, mark: '1.2.840.113635.100.6.11.1', ...changes.leaf },
    intermediate,
  );
  return {
    x5c: [leaf, intermediate, root].map(({ certificate }) => certificate.toString('base64')),
    leafKey: String(leaf.privateKey.export({ type: 'pkcs8', format: 'pem' })),
  };
}

/** It is kept like the gateway's keys, so that a token still verifies after a restart or a reset. */
export function chainIn(dataDir: string): Chain {
  const journal = new Journal<Chain>(join(dataDir, 'app-store-chain.jsonl'));
  const kept = journal.get('chain');
  if (kept) return kept;
  const chain = newChain();
  journal.set('chain', chain);
  return chain;
}

export const rootOf = ({ x5c }: Chain): X509Certificate => new X509Certificate(Buffer.from(x5c.at(-1) ?? '', 'base64'));

export function signWith({ x5c, leafKey }: Chain, payload: object): string {
  const text = [{ alg: 'ES256', x5c }, payload]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${text}.${sign('sha256', Buffer.from(text), { key: leafKey, dsaEncoding: 'ieee-p1363' }).toString('base64url')}`;
}
