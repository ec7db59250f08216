// Serves the three files of the web console (its page, script and styles) for functions/console.ts.

import type { APIGatewayProxyEvent, APIGatewayProxyResult } from 'aws-lambda';

/** The console's built script and styles. infra/bundling/bundle.ts puts them into the function's bundle. */
declare const CONSOLE_BUILD: { readonly script: string; readonly styles: string; readonly version: string };

/** The Content Security Policy. The page may load code from the gateway only, and may call nothing else. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "connect-src 'self'",
  "img-src 'self' data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

const ICON = encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><rect width="24" height="24" rx="7" fill="#4a47d5"/>' +
    '<path d="M7 18v-7a5 5 0 0110 0v7m-5-6v6" fill="none" stroke="#fff" stroke-width="2" stroke-linecap="round"/></svg>',
);

/**
 * The console's HTML. Its links are relative, because the function cannot know the stage or base path that the browser
 * sees. `folder` leads from the page's URL to the script and styles.
 */
const page = (folder: string): string => `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>Purchase gateway</title>
<link rel="icon" href="data:image/svg+xml,${ICON}">
<link rel="stylesheet" href="${folder}console.css?v=${CONSOLE_BUILD.version}">
<script type="module" src="${folder}console.js?v=${CONSOLE_BUILD.version}"></script>
</head>
<body><noscript>The console needs JavaScript.</noscript></body>
</html>
`;

function answer(statusCode: number, type: string, body: string, isVersioned = false): APIGatewayProxyResult {
  return {
    statusCode,
    headers: {
      'Content-Type': `${type}; charset=utf-8`,
      'Cache-Control': isVersioned ? 'public, max-age=31536000, immutable' : 'no-store',
      'Content-Security-Policy': POLICY,
      'Cross-Origin-Opener-Policy': 'same-origin',
      'Referrer-Policy': 'no-referrer',
      'X-Content-Type-Options': 'nosniff',
    },
    body,
  };
}

export function consoleFileFor({
  path,
  pathParameters,
  queryStringParameters,
}: APIGatewayProxyEvent): APIGatewayProxyResult {
  // A browser may cache a file for good only if it requested this build's version. During a deploy, one version's page
  // can reach another version's function, and caching that answer would keep the wrong file under the URL.
  const isVersioned = queryStringParameters?.v === CONSOLE_BUILD.version;
  switch (pathParameters?.file) {
    case undefined:
      return answer(200, 'text/html', page(path.endsWith('/') ? '' : 'console/'));
    case 'console.js':
      return answer(200, 'text/javascript', CONSOLE_BUILD.script, isVersioned);
    case 'console.css':
      return answer(200, 'text/css', CONSOLE_BUILD.styles, isVersioned);
    default:
      return answer(404, 'text/plain', 'The console has no such file.\n');
  }
}
