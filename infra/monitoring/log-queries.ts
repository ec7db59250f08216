import { CfnQueryDefinition, type ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';

const SHOWN =
  'fields @timestamp, function, level, message, error, purchase_id, function_request_id, route, status, @message';

/** A crash, a failed start or a timeout. */
const REPORTED_BY_LAMBDA =
  '@message like /Invoke Error|Uncaught Exception|Unhandled Promise|Task timed out|Status: (error|timeout)/';
/** A function that is throttled, or may not be invoked, never starts. Only the access log has that. */
const ANSWERED_BY_API_GATEWAY = '(status like /^5/ and error != "-")';

/** https://docs.aws.amazon.com/AmazonCloudWatch/latest/logs/CWL_QuerySyntax.html */
const queries = {
  purchase: [SHOWN, 'filter purchase_id = "PASTE THE PURCHASE ID"', 'sort @timestamp asc'],
  // Lambda's own lines, the gateway's and the access log each have another field for the id.
  request: [SHOWN, 'filter @message like "PASTE THE REQUEST ID"', 'sort @timestamp asc'],
  errors: [
    SHOWN,
    `filter level = "ERROR" or ${REPORTED_BY_LAMBDA} or ${ANSWERED_BY_API_GATEWAY}`,
    'sort @timestamp desc',
  ],
};

/** The log groups have generated names, so these are how to find them. One query takes 50 groups at most. */
export function saveLogQueries(scope: Construct, serviceName: string, logGroups: ILogGroup[]): void {
  for (const [name, commands] of Object.entries(queries))
    new CfnQueryDefinition(scope, `query-${name}`, {
      name: `${serviceName}/${name}`,
      logGroupNames: logGroups.map(({ logGroupName }) => logGroupName),
      queryString: commands.join('\n| '),
    });
}
