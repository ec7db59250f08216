// The script behind `npm run bundle`, which builds the code of every Lambda function.

import { bundleFunctions } from './bundle.ts';

await bundleFunctions();
