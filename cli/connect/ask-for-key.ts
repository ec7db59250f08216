// Asks for a provider's key in a terminal, without showing it. The question goes to stderr, so that stdout carries only
// the result.

import type { Key } from 'node:readline';
import { parseProviderKey } from '../../shared/contract/key-formats.ts';
import { messageOf } from '../exit.ts';

function whyUnusable(typed: string | undefined): string | undefined {
  try {
    parseProviderKey(typed ?? '');
    return undefined;
  } catch (error) {
    return `That cannot be used: ${messageOf(error)}.`;
  }
}

/**
 * Returns what was typed, or undefined after Esc. It throws after Ctrl+C or Ctrl+D.
 *
 * An empty answer does not skip the question. A pasted key often ends in a line break, and the Enter that the operator
 * presses after it would then skip the next provider.
 */
export async function askForKey(providerTitle: string): Promise<string | undefined> {
  // The prompt library is loaded only here, so that it does not slow the start of every command.
  const { password } = await import('@clack/prompts');

  // The library treats Esc and Ctrl+C alike, and never returns after Ctrl+D, so those keys are watched here.
  const stop = new AbortController();
  function stopOnControlKey(_text: unknown, { ctrl, name }: Key): void {
    if (ctrl && (name === 'c' || name === 'd')) stop.abort();
  }
  process.stdin.on('keypress', stopOnControlKey);
  const answer = await password({
    message: `Paste the secret key from ${providerTitle}'s dashboard (Esc to skip)`,
    validate: whyUnusable,
    clearOnError: true,
    withGuide: false,
    signal: stop.signal,
    input: process.stdin,
    output: process.stderr,
  }).finally(() => process.stdin.off('keypress', stopOnControlKey));

  if (stop.signal.aborted) throw new Error('Stopped. What was stored is kept, so run connect again to go on.');
  return typeof answer === 'string' ? answer : undefined;
}
