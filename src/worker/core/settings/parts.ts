import { and, eq, like, notInArray, or, sql } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import { utf8 } from '../../platform/crypto.ts'
import { readTexts, type Texts } from './storage.ts'
import { storage } from './table.ts'

export const SYSTEM = '_system'

export const DOMAINS = 'domains'

/** The groups that may have thousands of rows. */
export const LARGE_GROUPS = ['clients', DOMAINS]

/** Up to this many rows travel as one value. With more, the large groups are split off and read in parts. */
const MAX_WHOLE = 200

/** The key that marks rows from which the large groups are split off. No row has this name. */
export const SPLIT = '#'

/** A fixed number, so that no made-up id adds a key to Redis or a query to MySQL. */
export const BUCKETS = 256

/** Some rows of a large group, cached as one. A row that belongs here and is absent does not exist. */
export interface Part {
  name: string
  load(ctx: Context): Promise<Texts>
  /** Where MySQL cannot pick out the part: cuts what `load` gave into it and others, by name. All are cached. */
  divide?(texts: Texts): Map<string, Texts>
}

/** All `_system` rows in MySQL if they are few, and otherwise those of the small groups. */
export async function loadMain(ctx: Context): Promise<Texts> {
  const whole = await readTexts(ctx, SYSTEM, undefined, MAX_WHOLE + 1)
  if (Object.keys(whole).filter((name) => !name.startsWith('#')).length <= MAX_WHOLE) return whole
  return { ...(await readTexts(ctx, SYSTEM, notInArray(storage.groupId, LARGE_GROUPS))), [SPLIT]: '' }
}

/** As MySQL's function of that name. */
function crc32(text: string): number {
  let crc = -1
  for (const byte of utf8(text)) {
    crc ^= byte
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0)
  }
  return ~crc >>> 0
}

export const bucketOf = (text: string): number => crc32(text) % BUCKETS

/** The part in which the row with this id is, if it exists. A domain's id may be stored in any case. */
export function partFor(group: string, id: string): Part {
  const bucket = bucketOf(group === DOMAINS ? id.toLowerCase() : id)
  const stored = group === DOMAINS ? sql`lower(${storage.dataId})` : storage.dataId
  const where = () => and(eq(storage.groupId, group), sql`crc32(${stored}) % ${BUCKETS} = ${bucket}`)
  return { name: `${group}/${bucket}`, load: (ctx) => readTexts(ctx, SYSTEM, where()) }
}

/** A part with some of a group's rows: that many, if there are. */
export const partOfSome = (group: string, count: number): Part => ({
  name: `${group}*${count}`,
  load: (ctx) => readTexts(ctx, SYSTEM, eq(storage.groupId, group), count),
})

/** Rows from MySQL: each that has this id or holds one of these ASCII words, in any spelling, and perhaps others. */
export function readMentions(ctx: Context, group: string, id: string, words: string[]): Promise<Texts> {
  const { groupId, dataId, dataValue } = storage
  const spellings =
    words.length > 0 ? [sql`length(${dataValue}) > char_length(${dataValue})`, sql`instr(${dataValue}, ${'\\u'})`] : []
  const holders = words.map((word) => sql`instr(lower(${dataValue}), ${word.toLowerCase()})`)
  return readTexts(
    ctx,
    SYSTEM,
    and(eq(groupId, group), or(sql`lower(${dataId}) = ${id.toLowerCase()}`, ...spellings, ...holders)),
  )
}

/** A part with every row that has this field, and perhaps others. JSON may also spell a field with escapes. */
export function partHaving(group: string, field: string): Part {
  const mentions = () => or(like(storage.dataValue, `%${field}%`), like(storage.dataValue, '%u00%'))
  return {
    name: `${group}.${field}`,
    load: (ctx) => readTexts(ctx, SYSTEM, and(eq(storage.groupId, group), mentions())),
  }
}
