import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runCli } from './cli.ts';

const CLI_COMMAND = /^(user|purchases|grant|revoke|import|events|keys|status|doctor)( |$)/;

/** The commands in a section, in its `sh` blocks and in its sentences. A sentence may leave out the program's name. */
function commandsIn(markdown) {
  const found = [...markdown.matchAll(/```(\w*)\n(.*?)```|`([^`]+)`/gs)].flatMap(([, language, block, span]) => {
    if (!span) return language === 'sh' ? block.trim().split('\n') : [];
    const command = span.replace(/\s+/g, ' ').replace(CLI_COMMAND, 'purchase-gateway $&');
    return /^(purchase-gateway|aws|curl) /.test(command) ? [command] : [];
  });
  return [...new Set(found)];
}

export const sections = readFileSync('docs/runbook.md', 'utf8')
  .split('\n## Logs\n')[0]
  .split(/^#+ /m)
  .slice(1)
  .map((markdown) => ({ title: markdown.split('\n')[0], markdown, commands: commandsIn(markdown) }));

/** Fills in the page's blanks, such as `<purchase id>`. */
export const filledIn = (template, values) =>
  template.replace(/<([a-z ]+)>/gi, (blank, name) => {
    if (!(name in values)) throw new Error(`No value for ${blank}`);
    return values[name];
  });

/**
 * Runs a line as a shell would, in the gateway's folder. Of a shell's syntax it knows only `> file`, and refuses the
 * rest.
 */
export async function runLine(line, gateway, input) {
  const [, command, outputFile] = /^purchase-gateway ([\w .-]+?)(?: > ([\w.]+))?$/.exec(line) ?? [];
  if (!command) throw new Error(`This line needs a real shell: ${line}`);
  // Only these commands need AWS. The others are given a URL and a key, as support would use them.
  const target = /^(keys|doctor|events)/.test(command) ? ['--data-dir', '.'] : [];
  const env = { PURCHASE_GATEWAY_URL: gateway.url, PURCHASE_GATEWAY_KEY: gateway.keys.operator };
  const { code, stdout, stderr } = await runCli([...target, ...command.split(' ')], {
    input,
    env,
    cwd: gateway.dataDir,
  });
  if (outputFile) writeFileSync(join(gateway.dataDir, outputFile), stdout);
  return { code, output: outputFile ? stderr : stdout + stderr };
}
