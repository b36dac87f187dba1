import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { oncePer } from '../../platform/memo.ts'
import { SECOND } from '../../platform/time.ts'
import { type Entries, lookUp } from './cache.ts'
import { DOMAINS, LARGE_GROUPS, loadMain, type Part, partFor, SPLIT, SYSTEM } from './parts.ts'
import { type Policy, policyIn } from './policy.ts'
import type { Domain } from './rows.ts'
import { Settings } from './snapshot.ts'
import type { Texts } from './storage.ts'

export { Settings, SYSTEM }

const MEMORY_MS = 5 * SECOND
const MAX_REMEMBERED = 64

/** The name of the small groups, in memory and as a part. */
const MAIN = 'main'

const memory = new Map<string, { settings: Settings; freshUntil: number }>()
let writes = 0

/** What this isolate last read, however old. */
export const lastSettings = (): Settings | undefined => memory.get(MAIN)?.settings

export function expireSettings(): void {
  writes++
  for (const kept of memory.values()) kept.freshUntil = 0
}

function recall(ctx: Pick<Context, 'now'>, name: string): Settings | undefined {
  const kept = memory.get(name)
  return kept && kept.freshUntil > ctx.now() ? kept.settings : undefined
}

/** All settings, if the isolate holds them in one piece and need not read them again. */
export function wholeSettings(now: number): Settings | undefined {
  const settings = recall({ now: () => now }, MAIN)
  return settings?.isSplit ? undefined : settings
}

/** One read of Redis. */
interface Lookup {
  entries: Promise<Entries<Texts>>
  freshUntil: number
  writesBefore: number
}

function remember(name: string, texts: Texts, { freshUntil, writesBefore }: Lookup): Settings {
  const settings = new Settings(texts)
  // A read that began before a write of this isolate, or before a later read, must not bring the old rows back.
  if (writes !== writesBefore || freshUntil <= (memory.get(name)?.freshUntil ?? 0)) return settings
  // A map keeps the order of insertion, so the oldest come first.
  memory.delete(name)
  memory.set(name, { settings, freshUntil })
  for (const oldest of memory.keys()) {
    if (memory.size <= MAX_REMEMBERED) break
    if (oldest !== MAIN) memory.delete(oldest)
  }
  return settings
}

interface Asked {
  lookup?: Lookup
  settings?: Promise<Settings>
}

/** The parts that a request has asked for, by name. */
const askedBy = oncePer((_: Context) => new Map<string, Asked>())

/** Resolves when the request first asks for its settings. */
const firstRead = oncePer((_: Context) => Promise.withResolvers<void>())

/** Reads one entry, and in the same command each part that the request is waiting for. */
function startLookup(ctx: Context, name: string): Lookup {
  const waiting = [...askedBy(ctx)].filter(([other, { lookup }]) => !lookup && !recall(ctx, other))
  const names = [...new Set([name, ...waiting.map(([other]) => other)])]
  const entries = lookUp<Texts>(ctx, SYSTEM, names, name === MAIN)
  const lookup = { entries, freshUntil: ctx.now() + MEMORY_MS, writesBefore: writes }
  for (const [, asked] of waiting) asked.lookup = lookup
  return lookup
}

export async function readSettings(ctx: Context): Promise<Settings> {
  firstRead(ctx).resolve()
  const known = recall(ctx, MAIN)
  if (known) return known
  const lookup = startLookup(ctx, MAIN)
  const { whole, parts, fill, fillParts } = await lookup.entries
  const hit = whole ?? parts.get(MAIN)
  const texts = hit ?? (await loadMain(ctx))
  // An older version takes the whole for all that there is, so nothing less may go there.
  if (!hit && SPLIT in texts) fillParts(new Map([[MAIN, texts]]))
  else if (!hit) fill(texts)
  return remember(MAIN, texts, lookup)
}

/** The settings in force for a request, read once. For clients and domains, see `settingsWith`. */
export const settingsOf = oncePer(readSettings)

async function readPart(ctx: Context, { name, load, divide }: Part): Promise<Settings> {
  // Lets the caller ask for more parts before the command leaves.
  await Promise.resolve()
  const main = await settingsOf(ctx)
  const known = main.isSplit ? recall(ctx, name) : main
  if (known) return known
  const lookup = askedBy(ctx).get(name)?.lookup ?? startLookup(ctx, name)
  const { parts, fillParts } = await lookup.entries
  const hit = parts.get(name)
  if (hit) return remember(name, hit, lookup)
  const texts = await load(ctx)
  const loaded = divide?.(texts) ?? new Map([[name, texts]])
  fillParts(loaded)
  return remember(name, loaded.get(name) ?? texts, lookup)
}

function ask(ctx: Context, { name }: Part): Asked {
  const asked = askedBy(ctx).get(name) ?? {}
  askedBy(ctx).set(name, asked)
  return asked
}

/** Settings that hold this part, read once for a request. Parts that are asked for together share one command. */
export function settingsIn(ctx: Context, part: Part): Promise<Settings> {
  const asked = ask(ctx, part)
  asked.settings ??= readPart(ctx, part)
  return asked.settings
}

/** Settings that hold this row if it exists. They may hold nothing else. */
export const settingsWith = (ctx: Context, group: string, id: string): Promise<Settings> =>
  LARGE_GROUPS.includes(group) ? settingsIn(ctx, partFor(group, id)) : settingsOf(ctx)

/** Has a row of a large group read together with the request's other settings. A failure shows on use. */
export function expectRow(ctx: Context, group: string, id: string): void {
  const part = partFor(group, id)
  ask(ctx, part)
  firstRead(ctx)
    .promise.then(() => settingsIn(ctx, part))
    .catch(() => {})
}

/** A domain's row, if it has one. One that is corrupt throws `misconfigured`. */
export const findDomain = async (ctx: Context, domain: string): Promise<Domain | undefined> =>
  (await settingsWith(ctx, DOMAINS, domain)).domain(domain)

/** The policy in force for an account, or for a name that was typed in a domain. */
export async function policyFor(ctx: Context, { domain }: { domain: string }): Promise<Policy> {
  const [row, settings] = await Promise.all([findDomain(ctx, domain), settingsOf(ctx)])
  return policyIn(domain, settings.get('auth/policy'), row?.policy)
}

/** For a caller that errs on the safe side without it. An outage still throws. */
export const policyUnlessCorrupt = (ctx: Context, owner: { domain: string }): Promise<Policy | undefined> =>
  policyFor(ctx, owner).catch((error) =>
    error instanceof ApiError && error.code === 'misconfigured' ? undefined : Promise.reject(error),
  )

/** For a row that may be corrupt, where the caller can do without it. */
export function unlessCorrupt<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}
