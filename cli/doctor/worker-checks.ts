// Has each background function show that it runs, can write and can read its providers' secrets, with a made-up user
// and no purchase.

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError, type PurchaseGatewayClient } from '../../client/client.ts';
import { DOCTOR, describeUnreadable, type SelfCheck, WORKERS, type Worker } from '../../shared/contract/self-check.ts';
import { HOUR, SECOND, toIso } from '../../shared/lib/time.ts';
import {
  ALLOW_THE_SECRET,
  type Examined,
  type Finding,
  failed,
  ok,
  orError,
  READ_THE_LOG,
  skipped,
  unanswered,
} from './finding.ts';

const POLL_MS = SECOND;

const proofs: Record<Worker, string> = {
  reconcile: 'taken a message from the purchase queue',
  'dead-letter': 'taken a message from the dead-letter queue',
  'follow-access': "published the made-up user's event",
  sweep: 'finished a sweep',
  'deliver-events': 'posted that event to events.url',
};

interface Step {
  readonly functionName: string;
  /** False if the answer is not the one that it should be. */
  run(): Promise<boolean>;
}

async function firstFault(steps: readonly Step[]): Promise<Finding | undefined> {
  for (const { functionName, run } of steps) {
    const result = await orError(run());
    if (result === true) continue;
    return failed('made-up user', `${functionName}: ${result ? result.message : 'its answer is wrong'}`, READ_THE_LOG);
  }
  return undefined;
}

/** The access runs out by itself, in case the command is interrupted. */
function madeUpUser(client: PurchaseGatewayClient, now: number): { arrives: Step[]; leaves: Step[] } {
  const user = `${DOCTOR}-${randomUUID()}`;
  const terms = { expires_at: toIso(now + HOUR) };
  return {
    arrives: [
      {
        functionName: 'give-temporary-access',
        run: () => client.giveTemporaryAccess(user, DOCTOR, terms).then(() => true),
      },
      { functionName: 'check-access', run: () => client.hasAccess(user, DOCTOR) },
    ],
    leaves: [
      { functionName: 'erase-user', run: () => client.eraseUser(user).then(() => true) },
      { functionName: 'list-temporary-access', run: async () => (await client.listTemporaryAccess(user)).length === 0 },
    ],
  };
}

type Answers = Pick<SelfCheck, 'answered' | 'unreadable_secrets'>;

const secretsDeniedTo = (worker: Worker, { unreadable_secrets }: Answers): string[] | undefined =>
  unreadable_secrets?.find((each) => each.function === worker)?.providers;

const hasRun = (worker: Worker, answers: Answers): boolean =>
  answers.answered.includes(worker) || secretsDeniedTo(worker, answers) !== undefined;

async function awaitAnswers(client: PurchaseGatewayClient, workers: Worker[], deadline: number): Promise<Answers> {
  for (let answers: Answers = { answered: [] }; ; await sleep(POLL_MS)) {
    const status = await orError(client.getStatus());
    if (!(status instanceof GatewayError)) answers = status.self_check ?? { answered: [] };
    if (Date.now() >= deadline || workers.every((each) => hasRun(each, answers))) return answers;
  }
}

function findingOn(worker: Worker, answers: Answers, hasUser: boolean): Finding {
  const denied = secretsDeniedTo(worker, answers);
  if (denied) return failed(worker, describeUnreadable(denied), ALLOW_THE_SECRET);
  if (hasRun(worker, answers)) return ok(worker, `has ${proofs[worker]}, and written to the table`);
  if (worker === 'follow-access' && !hasUser) return skipped(worker, 'the made-up user got no access to publish');
  if (worker === 'deliver-events' && !hasRun('follow-access', answers))
    return skipped(worker, 'no event was published');
  const alsoCheck = worker === 'deliver-events' ? 'that events.url answers 2xx' : 'that its trigger is enabled';
  return failed(
    worker,
    `has not ${proofs[worker]}, or cannot write to the table`,
    `${READ_THE_LOG} Check ${alsoCheck}.`,
  );
}

/** Sets the checks going, and gives the function that waits for their results. The sweep takes up to a minute. */
export async function startWorkerChecks({
  client,
  status,
}: Examined): Promise<(deadline: number) => Promise<Finding[]>> {
  const check = 'background functions';
  if (status instanceof GatewayError)
    return async () => [skipped(check, 'the status, which shows their answers, cannot be read')];
  const started = await orError(client.startSelfCheck().then(() => client.getStatus()));
  if (started instanceof GatewayError) return async () => [unanswered(check, started, 'start-self-check')];

  // A local run's clock may be ahead.
  const user = madeUpUser(client, Date.parse(started.self_check?.started_at ?? '') || Date.now());
  const arrivalFault = await firstFault(user.arrives);
  const workers = WORKERS.filter((each) => started.self_check?.asked.includes(each));
  return async (deadline) => {
    const answers = await awaitAnswers(client, workers, deadline);
    const leavingFault = await firstFault(user.leaves);
    return [
      arrivalFault ?? leavingFault ?? ok('made-up user', 'got temporary access, was checked and is erased'),
      ...workers.map((worker) => findingOn(worker, answers, !arrivalFault)),
    ];
  };
}
