import { type AwsAnswer, type AwsCall, awsError } from './call.ts';
import { isAllowed, type Permission } from './roles.ts';

/** Sees each permitted call. It may delay it, answer in its place, or act once `proceed` has answered. */
export type Interceptor = (call: AwsCall, proceed: () => Promise<AwsAnswer>) => Promise<AwsAnswer>;

/** Every call to the local AWS services passes here. It enforces each function's role, as IAM would. */
export class Iam {
  /** By function name. Other callers, such as the CLI, may do anything. */
  permissions = new Map<string, Permission[]>();
  /** The calls that a function's role did not allow. */
  readonly denied: AwsCall[] = [];
  /** Tests and benchmarks set this to watch calls, or to make them fail. */
  interceptor: Interceptor | undefined;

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
