// The function that serves the console. test/console/ drives the page in a browser.
import { describe, expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';

describe('the function', () => {
  const gateway = useGateway();

  test.each(['/console', '/console/', '/local/console', '/local/console/'])(
    'serves %s with no key, under a strict policy, in less than 165 KB',
    async (path) => {
      const response = await fetch(gateway.url + path);
      const html = await response.text();
      const policy = response.headers.get('content-security-policy');
      expect(policy).toMatch(/^default-src 'none'; script-src 'self';/);
      expect(policy).not.toMatch(/unsafe|\*|https?:/);

      const links = [...html.matchAll(/(?:src|href)="(?!data:)(.*?)"/g)].map(
        ([, link]) => new URL(link, gateway.url + path),
      );
      const files = await Promise.all(links.map((link) => fetch(link)));
      expect(files.map(({ headers }) => [headers.get('content-type'), headers.get('cache-control')])).toEqual([
        ['text/css; charset=utf-8', expect.stringContaining('immutable')],
        ['text/javascript; charset=utf-8', expect.stringContaining('immutable')],
      ]);
      const bodies = await Promise.all(files.map((file) => file.text()));
      expect(Buffer.byteLength(html + bodies.join(''))).toBeLessThan(165_000);
    },
  );

  test("lets no browser keep another version's script, and has no other files", async () => {
    expect((await fetch(`${gateway.url}/console/console.js?v=older`)).headers.get('cache-control')).toBe('no-store');
    expect((await fetch(`${gateway.url}/console/index.cjs`)).status).toBe(404);
  });
});

describe('with the console disabled', () => {
  const gateway = useGateway({ console: { enabled: false } });

  test('a local run has neither its route nor its function', async () => {
    expect((await fetch(`${gateway.url}/console`)).status).toBe(404);
    expect(gateway.local.consoleUrl).toBeNull();
    expect(() => gateway.local.lambda('console')).toThrow('no function console');
    expect(gateway.local.lambda('sweep').spec.environment.SETTINGS).not.toContain('console');
  });
});
