import { chromium } from 'playwright-core';

// The browser can reach this machine and nothing else. @sparticuz/chromium's own arguments are left out, because they
// switch off web security, and a broken content security policy would then pass.
const args = ['--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];

/**
 * The browser that CHROMIUM_PATH names; or the one in the npm package, which is for Linux on x64; or an installed
 * Chrome.
 */
async function choice() {
  if (process.env.CHROMIUM_PATH) return { executablePath: process.env.CHROMIUM_PATH };
  if (process.platform !== 'linux' || process.arch !== 'x64') return { channel: 'chrome' };
  const { default: packaged } = await import('@sparticuz/chromium');
  return { executablePath: await packaged.executablePath() };
}

/** Undefined where no browser starts, unless that is in CI. */
export async function launchBrowser() {
  try {
    return await chromium.launch({ ...(await choice()), args });
  } catch (cause) {
    const advice = 'Install Chrome, or name a Chromium in CHROMIUM_PATH.';
    if (process.env.CI) throw new Error(`No browser starts, and CI must run the console's tests. ${advice}`, { cause });
    process.stderr.write(`\n*** SKIPPING THE CONSOLE'S BROWSER TESTS: no browser starts. ${advice} ***\n${cause}\n\n`);
    return undefined;
  }
}
