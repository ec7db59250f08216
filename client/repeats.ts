// Groups repeats, so that the console and the CLI can show each run of them as one line. It is not part of the package.

export type Run<Item> = [Item, ...Item[]];

/** Splits a list into runs of neighbours. An item joins the run before it if it repeats that run's first item. */
export function runsOf<Item>(items: readonly Item[], isRepeat: (item: Item, first: Item) => boolean): Run<Item>[] {
  const runs: Run<Item>[] = [];
  for (const item of items) {
    const run = runs.at(-1);
    if (run && isRepeat(item, run[0])) run.push(item);
    else runs.push([item]);
  }
  return runs;
}
