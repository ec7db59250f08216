// The CLI against a server that plays a gateway whose clock differs from this machine's.
import { expect, onTestFinished, test } from 'vitest';
import { sendJson, serve } from '../../local/http.ts';
import { DAY, HOUR } from '../../shared/lib/time.ts';
import { runCli } from '../support/cli.ts';
import { adaptyProfile, inDays } from '../support/requests.ts';

/** Like the first release, it lacks `/v1/me`. With `leadDays` null, it sends no `Date` header. */
async function gatewayAhead(leadDays, levels = []) {
  const requests = [];
  const server = await serve((request, body, response) => {
    requests.push({ url: new URL(request.url, server.url), body: String(body) });
    response.sendDate = false;
    if (leadDays !== null) response.setHeader('Date', new Date(inDays(leadDays)).toUTCString());
    if (request.url === '/v1/me') return sendJson(response, 403, { message: 'Missing Authentication Token' });
    const isProfile = request.url.includes('server-side-api');
    sendJson(response, 200, isProfile ? adaptyProfile('ada', levels) : { data: [], next_cursor: null });
  });
  onTestFinished(server.stop);
  return { requests, cli: (...args) => runCli([...args, '--json', '--url', server.url, '--key', 'k']) };
}

const fromNow = (iso, unit) => Math.round((Date.parse(iso) - Date.now()) / unit);

test.each([31, -31, 0, null])('with a lead of %s days, --days and --since count from its time', async (lead) => {
  const { cli, requests } = await gatewayAhead(lead);
  const { stdout } = await cli('grant', 'ada', 'premium', '--days', '7');
  expect(fromNow(JSON.parse(stdout).expires_at, DAY)).toBe(lead + 7);
  await cli('purchases', 'list', '--since', '2h');
  expect(fromNow(requests.at(-1).url.searchParams.get('updated_since'), HOUR)).toBe(lead * 24 - 2);
});

test('its time decides what is past, what is within 90 days, and whether a level has started', async () => {
  const level = { access_level_id: 'premium', store_product_id: 'p', starts_at: inDays(10), expires_at: inDays(100) };
  const { cli } = await gatewayAhead(31, [level]);
  const grant = (...flags) => cli('grant', 'ada', 'premium', ...flags);
  expect((await grant('--until', inDays(30))).stderr).toContain('in the past');
  expect((await grant('--temporary', '--until', inDays(120))).stderr).not.toContain('at most 90 days');
  expect((await grant('--temporary', '--until', inDays(122))).stderr).toContain('at most 90 days');
  expect(JSON.parse((await grant('--days', '7')).stdout)).toMatchObject({ granted: false });
});
