// Caches one value that is slow to load, such as a secret from Secrets Manager. If the service that it is loaded from
// fails, the last good value can stay in use beyond its normal lifetime.
//
// For example, take a lifetime of five minutes and an `outage.keepMs` of a day. A value loaded at 12:00 is returned
// without a load until 12:05. If the next load times out, callers go on getting that value until 12:00 the next day,
// and the load is tried again after each `outage.retryIntervalMs`.

export interface Cached<Value> {
  /** The cached value. It is loaded first if there is none, or its lifetime has passed. */
  get(): Promise<Value>;
  /**
   * Loads the value again because it seems out of date, as when a key has been refused. Within `refreshIntervalMs` of
   * the previous refresh, it forces no new load. Unlike `get`, it rejects while the service is failing.
   */
  refresh(): Promise<Value>;
}

/** How the last good value is used while the service that it is loaded from is failing. */
interface OutagePolicy {
  /** How long the last good value may be used, counted from when it was loaded. */
  readonly keepMs: number;
  /** How long a caller waits for a load when the last good value could answer instead. */
  readonly waitMs: number;
  /** How long after a failed load `get` returns the last good value without trying another load. */
  readonly retryIntervalMs: number;
  /**
   * Whether an error means that the service is failing. After any other error, the cached value is not used beyond its
   * lifetime.
   */
  isOutage(error: unknown): boolean;
  /** Called with each failed load after which the last good value stays in use. */
  report(error: unknown): void;
}

interface CachePolicy {
  /** How long a loaded value is used without loading it again. */
  readonly lifetimeMs: number;
  /** The shortest time between two loads that `refresh` forces. */
  readonly refreshIntervalMs: number;
  /** Without this policy, a value is never used beyond its lifetime. */
  readonly outage?: OutagePolicy;
}

type Load<Value> = (signal?: AbortSignal) => Promise<Value>;

class SlowLoadError extends Error {
  override readonly name = 'SlowLoadError';
}

/**
 * Loads the value, or throws `SlowLoadError` after `waitMs`. A slow load is aborted and not left to finish later,
 * because Lambda freezes whatever a request leaves running.
 * https://docs.aws.amazon.com/lambda/latest/dg/lambda-runtime-environment.html
 */
function loadWithin<Value>(waitMs: number, load: Load<Value>): Promise<Value> {
  const controller = new AbortController();
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(new SlowLoadError(`no answer within ${waitMs} ms`));
      controller.abort();
    }, waitMs);
    load(controller.signal)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}

/** Makes a cache for the value that `load` gives. Concurrent callers share one load. */
export function cached<Value>(load: Load<Value>, policy: CachePolicy, now: () => number = Date.now): Cached<Value> {
  // The latest value. It is used as a matter of course until `freshUntil`, and for a failing service until `keepUntil`.
  let loaded: { value: Value; freshUntil: number; keepUntil: number } | undefined;
  // Set while the service is failing and the last good value is used in its place.
  let serviceFailure: { error: unknown; retryAt: number } | undefined;
  let loading: Promise<Value> | undefined;
  let nextRefreshAt = 0;

  const lastGood = () => (loaded && now() < loaded.keepUntil ? loaded : undefined);

  function recordFailure(error: unknown): void {
    if (lastGood() && policy.outage && (error instanceof SlowLoadError || policy.outage.isOutage(error))) {
      serviceFailure = { error, retryAt: now() + policy.outage.retryIntervalMs };
      nextRefreshAt = now() + policy.refreshIntervalMs;
      policy.outage.report(error);
    } else {
      serviceFailure = undefined;
      if (loaded) loaded.keepUntil = 0;
    }
  }

  async function loadAndStore(): Promise<Value> {
    try {
      const value = await (policy.outage && lastGood() ? loadWithin(policy.outage.waitMs, load) : load());
      loaded = { value, freshUntil: now() + policy.lifetimeMs, keepUntil: now() + (policy.outage?.keepMs ?? 0) };
      serviceFailure = undefined;
      return value;
    } catch (error) {
      recordFailure(error);
      throw error;
    }
  }

  function reload(): Promise<Value> {
    loading ??= loadAndStore().finally(() => {
      loading = undefined;
    });
    return loading;
  }

  async function get(): Promise<Value> {
    if (loaded && now() < loaded.freshUntil) return loaded.value;
    const kept = lastGood();
    // While the service is failing, only the caller that starts the next load waits for it.
    if (kept && serviceFailure && (loading || now() < serviceFailure.retryAt)) return kept.value;
    return reload().catch((error) => {
      // Check again, because `recordFailure` ends the use of the last good value unless the service itself failed.
      const stillKept = lastGood();
      if (!stillKept) throw error;
      return stillKept.value;
    });
  }

  function refresh(): Promise<Value> {
    if (now() < nextRefreshAt) return loading ?? (serviceFailure ? Promise.reject(serviceFailure.error) : get());
    nextRefreshAt = now() + policy.refreshIntervalMs;
    return reload();
  }

  return { get, refresh };
}
