// Puts time limits on waiting for a call, so that a service that hangs does not use up the time of a whole request.

/** Thrown when a time limit passes before the call has ended. */
export class NoAnswerError extends Error {
  override readonly name = 'NoAnswerError';
}

/**
 * Waits up to `ms` for `work`, and then throws `NoAnswerError`. The work itself is not stopped, so it must be safe for
 * it to finish late.
 */
export function giveUpAfter<Result>(ms: number, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new NoAnswerError(`No answer within ${ms} ms`)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

type AsyncMethods<Service> = Record<keyof Service, (...input: never[]) => Promise<unknown>>;

/**
 * Makes a function that wraps services, so that each call of their methods gives up after `ms`. Once one call has timed
 * out, every later call to any service that this function has wrapped fails at once.
 *
 * For example, an access check wraps all its storage ports with one such function, so that it waits for a hanging table
 * only once. The failure is never forgotten, so make a new function for each request.
 */
export function sharedTimeLimit(ms: number): <Service extends AsyncMethods<Service>>(service: Service) => Service {
  let hung: NoAnswerError | undefined;
  async function limit(call: () => Promise<unknown>): Promise<unknown> {
    if (hung) throw hung;
    return giveUpAfter(ms, call()).catch((error) => {
      if (error instanceof NoAnswerError) hung = error;
      throw error;
    });
  }
  return (service) =>
    new Proxy(service, {
      get:
        (target, name) =>
        (...input: never[]) =>
          limit(() => target[name as keyof typeof service](...input)),
    });
}
