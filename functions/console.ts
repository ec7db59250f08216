// Serves `GET /console` and `GET /console/{file}`: the page, script and styles of the web console, which operators and
// support staff use.

import type { APIGatewayProxyEvent, APIGatewayProxyResult } from 'aws-lambda';
import { consoleFileFor } from '../shared/lambda/console-files.ts';

/**
 * The console's files hold no data and no secret, so they are served to anyone. Each API call that the page then makes
 * needs an operator or viewer key.
 */
export const handler = async (event: APIGatewayProxyEvent): Promise<APIGatewayProxyResult> => consoleFileFor(event);
