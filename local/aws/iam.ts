import { type AwsAnswer, type AwsCall, awsError } from './call.ts';
import { isAllowed, type Permission } from './roles.ts';

/**
 * A hook that is given each permitted call. It may delay the call, answer it without calling `proceed`, or act after
 * `proceed` has carried it out.
 */
export type Interceptor = (call: AwsCall, proceed: () => Promise<AwsAnswer>) => Promise<AwsAnswer>;

/**
 * Enforces each function's role in the local run, as IAM would, so that a missing permission shows before a deploy.
 * Every call to the local AWS services passes through here.
 */
export class Iam {
  /**
   * What each function may do, by function name. Callers that are not in this map, such as the CLI, may do anything.
   */
  permissions = new Map<string, Permission[]>();
  /** The calls that a function's role did not allow. */
  readonly denied: AwsCall[] = [];
  /** Tests and benchmarks set this to observe calls, or to make them fail. */
  interceptor: Interceptor | undefined;

  /** Carries out a call if the caller's role allows it, and otherwise answers with AWS's 403. */
  async pass(call: AwsCall, carryOut: () => Promise<AwsAnswer>): Promise<AwsAnswer> {
    const { caller, service, operation, resource } = call;
    const role = this.permissions.get(caller);
    if (role && !isAllowed(role, call)) {
      this.denied.push(call);
      const message = `${caller} is not authorized to perform ${service}:${operation} on ${resource}`;
      return awsError(call, 403, 'AccessDeniedException', message);
    }
    return this.interceptor ? this.interceptor(call, carryOut) : carryOut();
  }
}
