import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { readJson } from '../../platform/json.ts'

const valueKey = (name: string): string => `cache:${name}`
const generationKey = (name: string): string => `cache-generation:${name}`

/** Far longer than any request lives, so a slow reader always meets the generation that outdated it. */
const GENERATION_SECONDS = 3600

// Closes the race in which a reader loads the old value, a writer invalidates, and the reader then fills the cache.
const FILL = `
if (redis.call('GET', KEYS[#KEYS]) or '') ~= ARGV[1] then return 0 end
for i = 1, #KEYS - 1 do redis.call('SET', KEYS[i], ARGV[i + 2], 'EX', ARGV[2]) end
return 1`

const INVALIDATE = `
for i = 1, #KEYS, 2 do
  redis.call('DEL', KEYS[i])
  redis.call('SET', KEYS[i + 1], ARGV[1], 'EX', ARGV[2])
end
return 1`

/** Cache-aside. `null` is cached like any value; an error of `load` never is. */
export async function cached<T>(ctx: Context, name: string, load: () => Promise<T>): Promise<T> {
  const { whole, fill } = await lookUp<T>(ctx, name, [], true)
  if (whole !== undefined) return whole
  const value = await load()
  fill(value)
  return value
}

/** What Redis has of a value that is cached whole or in parts. */
export interface Entries<T> {
  whole?: T
  parts: Map<string, T>
  /** Neither caches anything if the value has been invalidated since this read. */
  fill(whole: T): void
  fillParts(parts: Map<string, T>): void
}

/** Reads in one command. A part holds only in the generation that it was filled in, so `invalidate` need not find it. */
export async function lookUp<T>(ctx: Context, name: string, names: string[], withWhole: boolean): Promise<Entries<T>> {
  const partKey = (part: string): string => valueKey(`${name}#${part}`)
  const keys = [...(withWhole ? [valueKey(name)] : []), ...names.map(partKey), generationKey(name)]
  const texts = await ctx.redis.command<(string | null)[]>('MGET', ...keys)
  const generation = texts.pop() ?? ''
  const values = texts.map((text) => (text === null ? undefined : readJson(text)))
  const whole = withWhole ? (values.shift() as T | undefined) : undefined
  const parts = new Map<string, T>()
  for (const [index, part] of names.entries()) {
    const stamped = values[index] as { generation: string; value: T } | undefined
    if (stamped?.generation === generation) parts.set(part, stamped.value)
  }
  const store = (keys: string[], stored: unknown[], seconds: number): void => {
    const args = [generation, seconds, ...stored.map((value) => JSON.stringify(value))]
    ctx.background(ctx.redis.script(FILL, [...keys, generationKey(name)], args))
  }
  const fill = (value: T): void => store([valueKey(name)], [value], ctx.config.CACHE_SECONDS)
  const fillParts = (loaded: Map<string, T>): void => {
    const stamped = [...loaded.values()].map((value) => ({ generation, value }))
    // A part must not outlive the generation that outdates it, or it would hold again.
    store([...loaded.keys()].map(partKey), stamped, Math.min(ctx.config.CACHE_SECONDS, GENERATION_SECONDS))
  }
  return { whole, parts, fill, fillParts }
}

export async function invalidate(ctx: Context, names: string[]): Promise<void> {
  const keys = names.flatMap((name) => [valueKey(name), generationKey(name)])
  await ctx.redis.script(INVALIDATE, keys, [randomId(), GENERATION_SECONDS])
  ctx.redis.holdWrites()
}
