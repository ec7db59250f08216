const OLDEST_NODE = 24;

/**
 * Returns a message for the user if this Node is too old for the local run, and otherwise undefined. Call it before
 * importing the local run, because on an older Node the import itself may fail.
 */
export function problemWithNode(): string | undefined {
  if (Number.parseInt(process.versions.node, 10) >= OLDEST_NODE) return undefined;
  return (
    `The local gateway runs the Lambda bundles, which need Node ${OLDEST_NODE}. This is Node ${process.versions.node}.\n` +
    'Switch to a newer Node, or give this project its own: npm install --save-dev node@24.20.0'
  );
}
