// Apple's own library judges the verifier.
import { createHash, X509Certificate } from 'node:crypto';
import { Environment, SignedDataVerifier } from '@apple/app-store-server-library';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { APPLE_ROOT } from '../../infra/apple-root.ts';
import { newChain, rootOf, signWith } from '../../local/simulated/app-store/chain.ts';
import { extensionIdsOf } from '../../shared/providers/app-store/certificate-extensions.ts';
import { readTransaction } from '../../shared/providers/app-store/read-signed.ts';
import { createVerifier } from '../../shared/providers/app-store/verify.ts';
import { APP, transactionAt } from '../support/apple.ts';

const NOW = Date.UTC(2027, 5, 1);
const good = newChain();
const payload = transactionAt(NOW, '1');
const token = signWith(good, payload);

const ours = (jws, root) =>
  readTransaction(jws, { verify: createVerifier(root), app: APP, now: NOW }).outcome === 'read';
const apples = (jws, root) =>
  new SignedDataVerifier([root.raw], false, Environment.PRODUCTION, APP.bundleId, APP.appAppleId)
    .verifyAndDecodeTransaction(jws)
    .then(
      () => true,
      () => false,
    );

const encoded = (part) => Buffer.from(JSON.stringify(part)).toString('base64url');
const withPart = (index, text) => token.split('.').with(index, text).join('.');
const underItsOwnRoot = (chain, fields = {}) => [signWith(chain, { ...payload, ...fields }), rootOf(chain)];
const ENDED = { leaf: { years: [2020, 2027] } };

test.each([
  ['a good token', true, [token]],
  ['another third certificate', true, [signWith({ ...good, x5c: good.x5c.with(2, newChain().x5c[2]) }, payload)]],
  ['a leaf that has ended since', true, underItsOwnRoot(newChain(ENDED), { signedDate: Date.UTC(2026, 11, 31) })],
  ['a leaf that had ended', false, underItsOwnRoot(newChain(ENDED))],
  ['an intermediate that had not begun', false, underItsOwnRoot(newChain({ intermediate: { years: [2028, 2030] } }))],
  ['another root of the same name', false, [signWith(newChain(), payload)]],
  ["Apple's real root", false, [token, new X509Certificate(APPLE_ROOT)]],
  ['a leaf without its mark', false, underItsOwnRoot(newChain({ leaf: { markerOid: undefined } }))],
  [
    'a leaf with a longer mark',
    false,
    underItsOwnRoot(newChain({ leaf: { markerOid: '1.2.840.113635.100.6.11.1.1' } })),
  ],
  ['an intermediate without its mark', false, underItsOwnRoot(newChain({ intermediate: { markerOid: undefined } }))],
  ['an intermediate that is no authority', false, underItsOwnRoot(newChain({ intermediate: { isAuthority: false } }))],
  [
    "another chain's leaf",
    false,
    [((other) => signWith({ ...other, x5c: good.x5c.with(0, other.x5c[0]) }, payload))(newChain())],
  ],
  ["another key than the leaf's", false, [signWith({ ...good, leafKey: newChain().leafKey }, payload)]],
  ['two certificates', false, [signWith({ ...good, x5c: good.x5c.slice(0, 2) }, payload)]],
  ['four certificates', false, [signWith({ ...good, x5c: [...good.x5c, good.x5c[2]] }, payload)]],
  ['a changed payload', false, [withPart(1, encoded({ ...payload, productId: 'forever' }))]],
  ['no algorithm', false, [withPart(0, encoded({ alg: 'none', x5c: good.x5c }))]],
  ['no signature', false, [withPart(2, '')]],
  ['another app', false, underItsOwnRoot(good, { bundleId: 'com.example.other' })],
  ["Xcode's environment", false, underItsOwnRoot(good, { environment: 'Xcode' })],
])("with %s, both it and Apple's library say %s", async (_, isAccepted, [jws, root = rootOf(good)]) => {
  expect([ours(jws, root), await apples(jws, root)]).toEqual([isAccepted, isAccepted]);
});

test.each([
  ['no signedDate', { signedDate: undefined }],
  ['a signedDate in the future', { signedDate: NOW + 120_000 }],
  ['a date that cannot be shown', { expiresDate: 9e15 }],
  ['more than 48,000 characters', { padding: 'x'.repeat(40_000) }],
])("it is stricter than Apple's library about %s", (_, fields) => {
  expect(ours(...underItsOwnRoot(good, fields))).toBe(false);
});

test('the root that is deployed is Apple Root CA G3', () => {
  expect(createHash('sha256').update(new X509Certificate(APPLE_ROOT).raw).digest('hex').toUpperCase()).toBe(
    '63343ABFB89A6A03EBB57E9B3F5FA7BE7C4F5C756F3017B3A8C488C3653E9179',
  );
});

const damage = fc.array(fc.record({ at: fc.nat(), removed: fc.nat(3), added: fc.uint8Array({ maxLength: 3 }) }), {
  minLength: 1,
  maxLength: 3,
});
const damaged = (bytes, changes) =>
  changes.reduce((before, { at, removed, added }) => {
    const start = at % before.length;
    return Buffer.concat([before.subarray(0, start), added, before.subarray(start + removed)]);
  }, bytes);

test("nothing that is damaged makes it throw, or is accepted if Apple's library refuses it", async () => {
  const root = rootOf(good);
  const ofToken = damage.map((changes) => damaged(Buffer.from(token), changes).toString('latin1'));
  const ofCertificate = fc.tuple(fc.nat(1), damage).map(([index, changes]) => {
    const certificate = damaged(Buffer.from(good.x5c[index], 'base64'), changes).toString('base64');
    return signWith({ ...good, x5c: good.x5c.with(index, certificate) }, payload);
  });
  const ofHeader = fc.jsonValue().map((x5c) => withPart(0, encoded({ alg: 'ES256', x5c })));
  await fc.assert(
    fc.asyncProperty(
      fc.oneof(ofToken, ofCertificate, ofHeader, fc.anything()),
      async (jws) => !ours(jws, root) || apples(jws, root),
    ),
    { numRuns: Number(process.env.RUNS ?? 1000) },
  );
});

test('the extensions are listed, and no bytes make that throw', () => {
  const leaf = Buffer.from(good.x5c[0], 'base64');
  expect([extensionIdsOf(leaf), extensionIdsOf(new X509Certificate(APPLE_ROOT).raw)]).toEqual([
    ['551d13', '2a864886f76364060b01'],
    ['551d0e', '551d13', '551d0f'],
  ]);
  const bytes = fc.oneof(
    fc.uint8Array(),
    damage.map((changes) => damaged(leaf, changes)),
  );
  fc.assert(
    fc.property(bytes, (each) => Array.isArray(extensionIdsOf(Buffer.from(each)))),
    { numRuns: 5000 },
  );
});
