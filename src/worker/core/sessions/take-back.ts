import type { Context } from '../../platform/context.ts'
import { DAY, pause, SECOND } from '../../platform/time.ts'

const RETRY_PAUSES_MS = [0, 2 * SECOND, 6 * SECOND]

/** How long a client may take to retry a refresh that the database could not take back. */
const NOTED_MS = 30 * DAY

const noteKey = (name: string): string => `auth:refused:${name}`

/** Makes a write that is safe to repeat, and tries again if it fails. It may outlast the reply. Says if it was made. */
export function persist(ctx: Context, write: () => Promise<unknown>): Promise<boolean> {
  let written = write()
  for (const ms of RETRY_PAUSES_MS) written = written.catch(() => pause(ms).then(write))
  ctx.background(written)
  return written.then(
    () => true,
    () => false,
  )
}

/**
 * Takes back what a refused refresh wrote. If the database does not do that soon, Redis is told that the write of this
 * name gave nobody a token. The refusal waits for each store, but not for long, as it may be down.
 */
export async function takeBack(ctx: Context, name: string, undo: () => Promise<unknown>): Promise<void> {
  const isDoneSoon = (write: () => Promise<unknown>) => Promise.race([persist(ctx, write), pause(SECOND)])
  if (!(await isDoneSoon(undo))) await isDoneSoon(() => ctx.redis.command('SET', noteKey(name), 1, 'PX', NOTED_MS))
}

/** Whether a write of any of these names was to be taken back, and may still stand. */
export const wasRefused = async (ctx: Context, names: string[]): Promise<boolean> =>
  (await ctx.redis.command<number>('EXISTS', ...names.map(noteKey))) > 0
