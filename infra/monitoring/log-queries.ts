// Saves three CloudWatch Logs Insights queries for operators: the lines about one purchase, the lines about one
// request, and all errors. gateway.ts calls it with every log group of the gateway.

import { CfnQueryDefinition, type ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';

const SHOWN_FIELDS =
  'fields @timestamp, function, level, message, error, purchase_id, function_request_id, route, status, @message';

/** Matches the lines in which Lambda itself reports a crash, a failed start or a timeout. */
const REPORTED_BY_LAMBDA =
  '@message like /Invoke Error|Uncaught Exception|Unhandled Promise|Task timed out|Status: (error|timeout)/';
/**
 * Matches the 5xx answers that API Gateway wrote itself. A function that is throttled, or that API Gateway may not
 * invoke, never starts, so only the API's access log records such a failure.
 */
const ANSWERED_BY_API_GATEWAY = '(status like /^5/ and error != "-")';

/**
 * The commands of each query, by the query's name.
 * https://docs.aws.amazon.com/AmazonCloudWatch/latest/logs/CWL_QuerySyntax.html
 */
const queries = {
  purchase: [SHOWN_FIELDS, 'filter purchase_id = "PASTE THE PURCHASE ID"', 'sort @timestamp asc'],
  // The whole line is searched, because Lambda's own lines, the gateway's lines and the access log each keep the
  // request id in a different field.
  request: [SHOWN_FIELDS, 'filter @message like "PASTE THE REQUEST ID"', 'sort @timestamp asc'],
  errors: [
    SHOWN_FIELDS,
    `filter level = "ERROR" or ${REPORTED_BY_LAMBDA} or ${ANSWERED_BY_API_GATEWAY}`,
    'sort @timestamp desc',
  ],
};

/**
 * Saves each query over all of `logGroups`. The groups have generated names, so the saved queries are also how an
 * operator finds them. One query can cover at most 50 groups.
 */
export function saveLogQueries(scope: Construct, serviceName: string, logGroups: ILogGroup[]): void {
  for (const [name, commands] of Object.entries(queries))
    new CfnQueryDefinition(scope, `query-${name}`, {
      name: `${serviceName}/${name}`,
      logGroupNames: logGroups.map(({ logGroupName }) => logGroupName),
      queryString: commands.join('\n| '),
    });
}
