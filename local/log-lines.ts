export type WriteLog = (functionName: string, line: string) => void;

/** Functions report metrics as log lines that start like this. Only CloudWatch has a use for them. */
export const isMetric = (line: string): boolean => line.startsWith('{"_aws"');
