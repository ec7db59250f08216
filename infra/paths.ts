import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

// The root folder of this package. It is found through the package's name, and not by a relative path, because this
// file sits at one depth in the source and at another once compiled.
export const packageRoot = dirname(createRequire(import.meta.url).resolve('purchase-gateway/package.json'));

/** The folder that holds each Lambda function's built code, as `<name>/index.cjs`. */
export const bundlesDirectory = join(packageRoot, 'bundles');
