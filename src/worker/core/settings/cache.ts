import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { readJson } from '../../platform/json.ts'

const valueKey = (name: string): string => `cache:${name}`
const generationKey = (name: string): string => `cache-generation:${name}`

/** Far longer than any request lives, so a slow reader always meets the generation that outdated it. */
const GENERATION_SECONDS = 3600

// Closes the race in which a reader loads the old value, a writer invalidates, and the reader then fills the cache.
const FILL = `
if (redis.call('GET', KEYS[2]) or '') == ARGV[1] then redis.call('SET', KEYS[1], ARGV[2], 'EX', ARGV[3]) end
return 1`

const INVALIDATE = `
for i = 1, #KEYS, 2 do
  redis.call('DEL', KEYS[i])
  redis.call('SET', KEYS[i + 1], ARGV[1], 'EX', ARGV[2])
end
return 1`

/** Cache-aside. `null` is cached like any value; an error of `load` never is. */
export async function cached<T>(ctx: Context, name: string, load: () => Promise<T>): Promise<T> {
  const keys = [valueKey(name), generationKey(name)]
  const [text, generation] = await ctx.redis.command<[string | null, string | null]>('MGET', ...keys)
  const hit = text === null ? undefined : readJson(text)
  if (hit !== undefined) return hit as T
  const value = await load()
  ctx.background(ctx.redis.script(FILL, keys, [generation ?? '', JSON.stringify(value), ctx.config.CACHE_SECONDS]))
  return value
}

export async function invalidate(ctx: Context, names: string[]): Promise<void> {
  const keys = names.flatMap((name) => [valueKey(name), generationKey(name)])
  await ctx.redis.script(INVALIDATE, keys, [randomId(), GENERATION_SECONDS])
  ctx.redis.holdWrites()
}
