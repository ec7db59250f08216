/**
 * Like `Promise.all`, but if one promise fails, it waits for all the others to end before it throws. Otherwise the
 * handler could return while they are still running, and Lambda would freeze them half done.
 * https://docs.aws.amazon.com/lambda/latest/dg/lambda-runtime-environment.html
 */
export async function allFinished<const Work extends readonly unknown[]>(
  ...work: Work
): Promise<{ -readonly [Index in keyof Work]: Awaited<Work[Index]> }> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
