import type { Command } from 'commander';
import { GatewayError, type PurchaseGatewayClient } from '../../client/client.ts';
import {
  asExpiry,
  FOR_LIFE,
  giveWithoutShortening,
  grantWithoutShortening,
  isUnfamiliarLevel,
} from '../../client/grants.ts';
import { DAY, toIso } from '../../shared/lib/time.ts';
import { LONGEST_TEMPORARY_ACCESS_MS } from '../../shared/rules/access/temporary/grants.ts';
import { AdvisedError, adviceLines, commandFor } from '../advice.ts';
import { id, untilDate, wholeNumber } from '../arguments.ts';
import { isMissingRoute, isUnavailable, UsageError, unlessRouteIsMissing } from '../exit.ts';
import { fill, wrap } from '../layout.ts';
import { printJson, say, shortTime, warn } from '../output.ts';
import { connect, connectWithClock, globalOptions, withReason } from '../target.ts';

interface GrantOptions {
  readonly days?: number;
  readonly until?: number;
  readonly lifetime?: boolean;
  readonly temporary?: boolean;
  readonly yes?: boolean;
}

interface UserLevel {
  readonly userId: string;
  readonly levelId: string;
}

/** When the access is to end. `now` is the gateway's time. */
function wantedEnd({ days, until, temporary }: GrantOptions, now: number): number {
  const end = days === undefined ? (until ?? FOR_LIFE) : now + days * DAY;
  if (end <= now) throw new UsageError(`--until is in the past: the gateway's time is ${shortTime(toIso(now))}.`);
  if (temporary && end > now + LONGEST_TEMPORARY_ACCESS_MS)
    throw new UsageError(`Temporary access lasts at most ${LONGEST_TEMPORARY_ACCESS_MS / DAY} days.`);
  return end;
}

/** When the user's temporary access to the level ends, or undefined if they have none. */
async function temporaryEnd(
  client: PurchaseGatewayClient,
  { userId, levelId }: UserLevel,
): Promise<number | undefined> {
  const running = await unlessRouteIsMissing(client.listTemporaryAccess(userId));
  const found = running?.find(({ access_level_id }) => access_level_id === levelId);
  return found && Date.parse(found.expires_at);
}

/** Points to `--temporary` when Adapty is failing or disabled. That is no help if the gateway itself is failing. */
function withTemporaryAdvice(error: unknown, { userId, levelId }: UserLevel, lengthMs: number): unknown {
  if (!(error instanceof GatewayError) || error.status === null || error.code === 'gateway_unavailable') return error;
  if (!isUnavailable(error) && !isMissingRoute(error)) return error;
  const days = Math.ceil(Math.min(lengthMs, LONGEST_TEMPORARY_ACCESS_MS) / DAY);
  return new AdvisedError(error, {
    text: 'A grant needs Adapty. The gateway can give temporary access without it:',
    command: commandFor('grant', userId, levelId, `--temporary --days ${days}`),
  });
}

/** This is only for a warning, so a gateway that cannot tell must not stop the grant. */
function looksMisspelt(client: PurchaseGatewayClient, { userId, levelId }: UserLevel): Promise<boolean> {
  return client
    .getIdentity()
    .then((identity) => isUnfamiliarLevel(client, identity, userId, levelId))
    .catch(() => false);
}

/** A level that looks misspelt is given all the same, since a question would stop a script that runs in a terminal. */
function warnOfSpelling({ userId, levelId }: UserLevel): void {
  const text = `${levelId} is no level that ${userId} has had before, or that a product in botsi.products gives. Check its spelling and case. To take it back:`;
  warn(adviceLines({ text, command: commandFor('revoke', userId, levelId, '--temporary') }).join('\n'));
}

async function grant(userId: string, levelId: string, terms: GrantOptions, command: Command): Promise<void> {
  const options = globalOptions(command);
  const { temporary = false } = terms;
  if ([terms.days, terms.until, terms.lifetime].filter((each) => each !== undefined).length !== 1)
    throw new UsageError('Give exactly one of --days, --until and --lifetime.');
  const { client: reader, readTime } = await connectWithClock(options);
  const now = await readTime();
  const wanted = wantedEnd(terms, now);
  const isMisspelt = temporary && !terms.yes && (await looksMisspelt(reader, { userId, levelId }));
  const client = withReason(reader, options);
  const { granted, end } = temporary
    ? await giveWithoutShortening(client, userId, levelId, wanted)
    : await grantWithoutShortening(client, userId, levelId, wanted, now).catch((error) => {
        throw withTemporaryAdvice(error, { userId, levelId }, wanted - now);
      });
  if (isMisspelt) warnOfSpelling({ userId, levelId });

  const expires_at = asExpiry(end);
  if (options.json)
    return printJson({ customer_user_id: userId, access_level_id: levelId, granted, expires_at, temporary });
  const level = temporary ? `temporary ${levelId}` : levelId;
  const term = expires_at ? `until ${shortTime(expires_at)}.` : 'for life.';
  say(
    ...fill(
      granted ? ['Granted', level, 'to', userId, term] : [userId, 'already has', level, term, 'Nothing was changed.'],
    ),
  );
}

async function revokeTemporary(client: PurchaseGatewayClient, target: UserLevel, json: boolean): Promise<void> {
  const { userId, levelId } = target;
  const revoked = (await temporaryEnd(client, target)) !== undefined;
  await client.endTemporaryAccess(userId, levelId);
  if (json) return printJson({ customer_user_id: userId, access_level_id: levelId, revoked, temporary: true });
  say(
    ...wrap(
      revoked
        ? `Ended temporary ${levelId} for ${userId}. What they have from a provider stays.`
        : `${userId} has no temporary ${levelId}. Nothing was changed.`,
    ),
  );
}

async function revokeAtAdapty(client: PurchaseGatewayClient, target: UserLevel, json: boolean): Promise<void> {
  const { userId, levelId } = target;
  // This is only for a hint, so it must not stop a revoke. A backend key, for one, may not read temporary access.
  const hasTemporary = (await temporaryEnd(client, target).catch(() => undefined)) !== undefined;
  const advice = {
    text: 'The user still has temporary access to this level. To end it:',
    command: commandFor('revoke', userId, levelId, '--temporary'),
  };
  await client.revokeAccess(userId, { access_level_id: levelId }).catch((error) => {
    throw hasTemporary ? new AdvisedError(error, advice) : error;
  });
  if (json) return printJson({ customer_user_id: userId, access_level_id: levelId, revoked: true, temporary: false });
  say(
    ...wrap(`Revoked ${levelId} from ${userId}. A subscription that still renews will give it back.`),
    ...(hasTemporary ? adviceLines(advice) : []),
  );
}

async function revoke(
  userId: string,
  levelId: string,
  flags: { temporary?: boolean },
  command: Command,
): Promise<void> {
  const options = globalOptions(command);
  await (flags.temporary ? revokeTemporary : revokeAtAdapty)(
    withReason(await connect(options), options),
    { userId, levelId },
    options.json,
  );
}

export function addGrantCommands(program: Command): void {
  const command = (name: string) =>
    program.command(name).argument('<user>', 'your user id', id).argument('<level>', 'such as premium', id);
  command('grant')
    .description('give an access level, never shortening what the user has')
    .option('--days <n>', 'for this many days from now', wholeNumber(1, 36_500))
    .option('--until <date>', 'until this time, or the end of this day (UTC)', untilDate)
    .option('--lifetime', 'for life')
    .option('--temporary', 'from the gateway itself, for up to 90 days; needs no provider')
    .option('--yes', 'with --temporary: do not warn of a level that looks misspelt')
    .action(grant);
  command('revoke')
    .description('take an access level away')
    .option('--temporary', 'end temporary access, and leave what Adapty gives')
    .action(revoke);
}
