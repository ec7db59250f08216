import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { describe, expect, test } from 'vitest';
import { apiExamples, examplesIn } from '../../scripts/openapi/manual-examples.ts';
import { useGateway } from '../support/gateway.ts';
import { MINUTE } from '../support/test-gateway.ts';

// The README comes first, because other pages build on its purchase.
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  'SECURITY.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d+(Z|\+00:00)$/;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const REQUEST_ID = /^[\da-f]{32}$/;

/**
 * What a real answer must match: every value that the manual shows, and only the kind of those that differ in each run.
 */
function patternFor(shown, field) {
  if (field === 'duration_ms') return expect.any(Number);
  if (Array.isArray(shown)) return shown.map((item) => patternFor(item));
  if (shown && typeof shown === 'object')
    return Object.fromEntries(Object.entries(shown).map(([name, value]) => [name, patternFor(value, name)]));
  const kind = [TIME, UUID, REQUEST_ID].find((each) => each.test(shown));
  return kind ? expect.stringMatching(kind) : shown;
}

describe("the manual's requests, pasted in order", () => {
  const gateway = useGateway({}, { endToEnd: true, keepsState: true });

  function send({ method, path, headers, body }) {
    const withKey = Object.entries(headers).map(([name, value]) => [name, value.replace('$KEY', gateway.keys.backend)]);
    // Where the manual names no media type, curl sends this one.
    const curlDefaults = { 'Content-Type': 'application/x-www-form-urlencoded' };
    return gateway.request(method, path, {
      key: null,
      headers: { ...curlDefaults, ...Object.fromEntries(withKey) },
      body,
    });
  }

  for (const page of pages) {
    for (const { heading, request, answer } of examplesIn(page)) {
      test(`${page}, ${heading}: ${request.method} ${request.path}`, async () => {
        const expected = answer ? patternFor(answer) : { status: expect.toSatisfy((status) => status < 300) };
        expect(await send(request)).toMatchObject(expected);
        // After the end of an outage, the manual says to wait for the next retry.
        if (request.method === 'DELETE' && request.path.endsWith('/faults')) await gateway.advance(MINUTE);
      });
    }
  }

  test('include a validated purchase for every store', () => {
    const purchases = apiExamples().map(({ answer }) => answer?.body.purchase);
    const stores = purchases.filter((purchase) => purchase?.status === 'validated').map(({ store }) => store);
    expect(stores).toEqual(['paddle', 'stripe', 'app_store', 'play_store']);
  });
});

test('the OpenAPI file has the answers of the examples in api.md, but no shortened purchase, and all fit their schemas', () => {
  const { paths, components } = JSON.parse(readFileSync('docs/openapi.json', 'utf8'));
  const described = Object.values(paths)
    .flatMap((methods) => Object.values(methods))
    .flatMap(({ requestBody, responses }) => [requestBody, ...Object.values(responses)])
    .flatMap((message) => Object.values(message?.content ?? {}))
    .flatMap(({ schema, examples = {} }) => Object.values(examples).map(({ value }) => ({ schema, value })));

  const ajv = new Ajv2020({ strict: false });
  for (const { schema, value } of described)
    expect(ajv.validate({ ...schema, components }, value), ajv.errorsText()).toBe(true);
  const shown = apiExamples().flatMap(({ answer }) => answer?.body ?? []);
  const whole = shown.filter(({ purchase }) => !purchase || purchase.id);
  expect(whole.filter(({ purchase }) => purchase)).toHaveLength(1);
  expect(described.map(({ value }) => value)).toEqual(expect.arrayContaining(whole));
});

describe("the manual's links", () => {
  const proseOf = (page) => readFileSync(page, 'utf8').replace(/```[\s\S]*?```/g, '');

  /** The anchors that GitHub gives a page's headings. */
  const anchorsOf = (page) =>
    [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\p{L}\d _-]/gu, '')
        .replaceAll(' ', '-'),
    );

  const linksOf = (page) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
      file: path ? join(dirname(page), path) : page,
      anchor,
    }));

  test.each(pages)('from %s lead to files and headings that exist', (page) => {
    const broken = linksOf(page).filter(
      ({ file, anchor }) => !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor)),
    );
    expect(broken).toEqual([]);
  });

  test('lead from the README to every page', () => {
    const linked = linksOf('README.md').map(({ file }) => file);
    expect(pages.filter((page) => page !== 'README.md' && !linked.includes(page))).toEqual([]);
  });
});

test("every tarball that the manual installs has the package's version", () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  const named = pages.flatMap((page) => readFileSync(page, 'utf8').match(/[\d.]+(?=\.tgz)/g) ?? []);
  expect(new Set(named)).toEqual(new Set([version]));
});

test('every sample in the mobile guide is a part of its backend, and its settings are those of the example', () => {
  const guide = readFileSync('docs/mobile.md', 'utf8');
  // The sample that has imports is a whole test, which slow/mobile-backend.test.ts runs.
  const samples = [...guide.matchAll(/^```ts\n(?!import)(.*?)^```/gms)];
  const parts = samples.flatMap(([, code]) => code.split(/(?<=^})\n\n/m));
  expect(parts.length).toBeGreaterThan(3);
  for (const code of parts) expect(readFileSync('examples/mobile-backend.ts', 'utf8')).toContain(code);
  expect(guide).toContain(readFileSync('examples/mobile-gateway.json', 'utf8'));
});

test("every sample in the guide is a part of its language's backend", () => {
  const samples = [...readFileSync('docs/integrate.md', 'utf8').matchAll(/^```(ts|python)\n(.*?)^```/gms)];
  expect(new Set(samples.map(([, language]) => language)).size).toBe(2);
  for (const [, language, code] of samples)
    expect(readFileSync(`examples/backend.${language === 'ts' ? 'ts' : 'py'}`, 'utf8')).toContain(code);
});
