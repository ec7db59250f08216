/** Receives each line that a function logs in a local run. */
export type WriteLog = (functionName: string, line: string) => void;

/**
 * Whether a log line is a metric. The functions report metrics as log lines in CloudWatch's embedded metric format.
 * Only CloudWatch has a use for those, so the CLI leaves them out of a local run's output.
 */
export const isMetric = (line: string): boolean => line.startsWith('{"_aws"');
