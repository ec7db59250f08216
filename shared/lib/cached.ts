export interface Cached<Value> {
  get(): Promise<Value>;
  /** Loads again because the value seems out of date, unless that was just done. Rejects while the source is down. */
  refresh(): Promise<Value>;
}

/** How the last good value stands in for a source that is down. */
interface OutagePolicy {
  /** Counted from the last successful load. */
  readonly keepMs: number;
  /** How long a caller waits for a load when the last good value could answer instead. */
  readonly waitMs: number;
  /** How long callers are then given the last good value with no load at all. */
  readonly retryIntervalMs: number;
  /** After any other failure, the value ends with its lifetime. */
  isOutage(error: unknown): boolean;
  /** Hears of each failed load after which the last good value is kept. */
  report(error: unknown): void;
}

interface CachePolicy {
  readonly lifetimeMs: number;
  readonly refreshIntervalMs: number;
  readonly outage?: OutagePolicy;
}

type Load<Value> = (signal?: AbortSignal) => Promise<Value>;

class SlowLoadError extends Error {
  override readonly name = 'SlowLoadError';
}

/**
 * A slow load is given up, not left to finish later, because Lambda freezes whatever a request leaves running.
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

/** Concurrent callers share one load. A value is used past its lifetime only as `policy.outage` allows. */
export function cached<Value>(load: Load<Value>, policy: CachePolicy, now: () => number = Date.now): Cached<Value> {
  let held: { value: Value; freshUntil: number; keepUntil: number } | undefined;
  let outage: { error: unknown; retryAt: number } | undefined;
  let loading: Promise<Value> | undefined;
  let nextRefreshAt = 0;

  const lastGood = () => (held && now() < held.keepUntil ? held : undefined);

  function recordFailure(error: unknown): void {
    if (lastGood() && policy.outage && (error instanceof SlowLoadError || policy.outage.isOutage(error))) {
      outage = { error, retryAt: now() + policy.outage.retryIntervalMs };
      nextRefreshAt = now() + policy.refreshIntervalMs;
      policy.outage.report(error);
    } else {
      outage = undefined;
      if (held) held.keepUntil = 0;
    }
  }

  async function loadAndHold(): Promise<Value> {
    try {
      const value = await (policy.outage && lastGood() ? loadWithin(policy.outage.waitMs, load) : load());
      held = { value, freshUntil: now() + policy.lifetimeMs, keepUntil: now() + (policy.outage?.keepMs ?? 0) };
      outage = undefined;
      return value;
    } catch (error) {
      recordFailure(error);
      throw error;
    }
  }

  function reload(): Promise<Value> {
    loading ??= loadAndHold().finally(() => {
      loading = undefined;
    });
    return loading;
  }

  async function get(): Promise<Value> {
    if (held && now() < held.freshUntil) return held.value;
    const kept = lastGood();
    if (kept && outage && (loading || now() < outage.retryAt)) return kept.value;
    return reload().catch((error) => {
      // A failure that is no outage has just ended the last good value.
      const stillKept = lastGood();
      if (!stillKept) throw error;
      return stillKept.value;
    });
  }

  function refresh(): Promise<Value> {
    if (now() < nextRefreshAt) return loading ?? (outage ? Promise.reject(outage.error) : get());
    nextRefreshAt = now() + policy.refreshIntervalMs;
    return reload();
  }

  return { get, refresh };
}
