/** Like `Promise.all`, but that a failure waits for the rest, so that nothing is still at work when it is handled. */
export async function together<Steps extends readonly unknown[] | []>(
  steps: Steps,
): Promise<{ -readonly [At in keyof Steps]: Awaited<Steps[At]> }> {
  await Promise.allSettled(steps);
  return Promise.all(steps);
}
