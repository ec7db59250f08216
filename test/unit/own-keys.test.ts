import { expect, test } from 'vitest';
import { OwnKeys } from '../../local/own-keys.ts';

function keysOf(secrets) {
  const outputs = Object.fromEntries(Object.keys(secrets).map((name) => [`${name}KeysSecret00000000`, name]));
  return new OwnKeys(
    { get: (id) => secrets[id], put: (id, value) => Object.assign(secrets, { [id]: value }) },
    outputs,
  );
}

test('a fixed key replaces the generated one as it was pasted, and a key that was added by name stays', () => {
  const keys = keysOf({
    Backend: '{"added": "by-name", "initial": "generated"}',
    Signing: `{"initial": "${'B'.repeat(48)}"}`,
  });
  keys.fix({ backend: ' Api-Key fixed\n', signing: 'A'.repeat(44) });
  expect([keys.all('backend'), keys.all('signing')]).toEqual([['fixed', 'by-name'], [`whsec_${'A'.repeat(44)}`]]);
});

test.each([
  [{ operator: '' }, 'The operator key must be ASCII text with no spaces'],
  [{ operator: 'two words' }, 'The operator key must be ASCII text with no spaces'],
  [{ signing: 'A'.repeat(44) }, 'because events.url is not set'],
])('%j is refused, and no other key is changed', (fixed, cause) => {
  const keys = keysOf({ Backend: '{"initial": "generated"}', Operator: '{}' });
  expect(() => keys.fix({ backend: 'fixed', ...fixed })).toThrow(cause);
  expect(keys.all('backend')).toEqual(['generated']);
});
