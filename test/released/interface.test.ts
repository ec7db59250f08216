// Whatever the release offered is still offered. Additions pass; a removal, a rename or a changed default fails.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, test } from 'vitest';
import { runNode } from '../support/processes.ts';
import { breakingChanges } from './support/openapi-changes.ts';
import { releases, today } from './support/releases.ts';

const scratch = mkdtempSync(join(tmpdir(), 'purchase-gateway-test-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const support = (file) => fileURLToPath(new URL(`./support/${file}`, import.meta.url));
const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

describe.each(releases)('of release $version, today keeps the', (release) => {
  const exported = Object.keys(release.manifest.exports).filter((name) => !name.endsWith('.json'));
  const fromBoth = (read) => Promise.all([release, today].map(read));

  async function expectNoneLost(list) {
    const [before, after] = await fromBoth(list);
    expect(before).not.toEqual([]);
    expect(before.filter((each) => !after.includes(each))).toEqual([]);
  }

  test('package exports and commands', () =>
    expectNoneLost(({ manifest }) => [manifest.name, ...Object.keys({ ...manifest.exports, ...manifest.bin })]));

  test.each(exported)('values that %s exports', (name) =>
    expectNoneLost(async (version) => Object.keys(await version.importExport(name))),
  );

  test("types: the client's methods, requests and answers, and the construct's props and fields", async () => {
    const paths = Object.entries({ release, today }).flatMap(([label, version]) =>
      exported.map((name) => [join(label, name), [version.exported(name)]]),
    );
    const project = {
      extends: join(today.root, 'tsconfig.json'),
      compilerOptions: { paths: Object.fromEntries(paths), typeRoots: [join(today.root, 'node_modules/@types')] },
      // A release also has the types that each release before it added.
      include: [
        'types.ts',
        ...releases.slice(1, releases.indexOf(release) + 1).map(({ version }) => `types-${version}.ts`),
      ].map(support),
    };
    writeFileSync(join(scratch, 'tsconfig.json'), JSON.stringify(project));
    expect(await runNode(['node_modules/typescript/bin/tsc', '-p', scratch])).toEqual({
      code: 0,
      stdout: '',
      stderr: '',
    });
  });

  test('settings and props, with their defaults', async () => {
    const [before, after] = await fromBoth(async (version) => {
      const { settings, deployment } = (await version.importFile('infra/props.ts')).resolveProps({});
      return { ...settings, ...deployment };
    });
    expect(after).toMatchObject(before);
  });

  test('CLI commands, arguments and flags', () =>
    expectNoneLost(async ({ cli }) =>
      JSON.parse((await runNode(['--import', support('print-commands.ts'), cli])).stdout),
    ));

  test('routes, with the fields of their requests and answers, and adds no value to an enum', async () => {
    const documents = await fromBoth((version) => readJson(version.exported('./openapi.json')));
    // A caller gets this type of history entry only by asking for it.
    const isOptIn = (change) => change.includes('can be renewal_changed');
    expect(breakingChanges(...documents).filter((change) => !isOptIn(change))).toEqual([]);
  });
});
