const OLDEST_NODE = 24;

/** Ask this before loading the local run, which an older Node may fail to do. */
export function problemWithNode(): string | undefined {
  if (Number.parseInt(process.versions.node, 10) >= OLDEST_NODE) return undefined;
  return (
    `The local gateway runs the Lambda bundles, which need Node ${OLDEST_NODE}. This is Node ${process.versions.node}.\n` +
    'Switch to a newer Node, or give this project its own: npm install --save-dev node@24.20.0'
  );
}
