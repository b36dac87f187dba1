import type * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { oncePer } from '../../platform/memo.ts'
import { SECOND } from '../../platform/time.ts'
import { storedClaimSources } from './claims.ts'
import type { Policy } from './policy.ts'
import { clientRow, type Row, type RowName, rows } from './rows.ts'
import { getNameSpace } from './storage.ts'
import { readTyped } from './typed.ts'

export const SYSTEM = '_system'
const MEMORY_MS = 5 * SECOND

const storedClient = clientRow.extend({ claims: storedClaimSources.optional() })

/** The `_system` rows at one moment. Each is parsed on first use, so a corrupt row fails only what depends on it. */
export class Settings {
  readonly #texts: Record<string, string>
  readonly #parsed = new Map<string, unknown>()

  constructor(texts: Record<string, string>) {
    this.#texts = texts
  }

  get policy(): Policy {
    return this.get('auth/policy')
  }

  get<Name extends RowName>(name: Name): Row<Name> {
    return this.#read(name, rows[name] as z.ZodType) as Row<Name>
  }

  client(id: string): z.output<typeof clientRow> | undefined {
    return this.row('clients', id, storedClient)
  }

  row<T>(group: string, id: string, schema: z.ZodType<T>): T | undefined {
    return this.#texts[`${group}/${id}`] === undefined ? undefined : this.#read(`${group}/${id}`, schema)
  }

  /** A row as it is stored. */
  text(group: string, id: string): string | undefined {
    return this.#texts[`${group}/${id}`]
  }

  ids(group: string): string[] {
    return Object.keys(this.#texts).flatMap((name) =>
      name.startsWith(`${group}/`) ? name.slice(group.length + 1) : [],
    )
  }

  /** Up to five characters that an edit of a client's row keeps, and that differ once it is deleted and made anew. */
  registration(clientId: string): string | undefined {
    const rowId = this.#texts[`#clients/${clientId}`]
    return rowId && Number(rowId).toString(36).slice(-5)
  }

  /** Whether the client is there, corrupt or not, and is the same as at that registration, where both are known. */
  isRegistered(clientId: string, registration: string | undefined): boolean {
    const current = this.registration(clientId)
    return this.#texts[`clients/${clientId}`] !== undefined && (!registration || !current || registration === current)
  }

  #read<T>(name: string, schema: z.ZodType<T>): T {
    if (!this.#parsed.has(name)) {
      const reading = readTyped(schema, this.#texts[name])
      // An empty row means its default. The policy and clients have none, so they fail closed.
      const result = reading.state === 'empty' ? schema.safeParse(undefined) : undefined
      if (reading.state !== 'ok' && !result?.success) {
        throw new ApiError('misconfigured', { detail: `${SYSTEM}/${name} is ${reading.state}` })
      }
      this.#parsed.set(name, reading.state === 'ok' ? reading.value : result?.data)
    }
    return this.#parsed.get(name) as T
  }
}

let memory: { settings: Settings; freshUntil: number } | undefined
let writes = 0

/** What this isolate last read, however old. */
export const lastSettings = (): Settings | undefined => memory?.settings

export function expireSettings(): void {
  writes++
  if (memory) memory.freshUntil = 0
}

export async function readSettings(ctx: Context): Promise<Settings> {
  const [startedAt, writesBefore] = [ctx.now(), writes]
  if (memory && memory.freshUntil > startedAt) return memory.settings
  const settings = new Settings(await getNameSpace(ctx, SYSTEM))
  // A read that began before a write of this isolate, or before a later read, must not bring the old rows back.
  const freshUntil = startedAt + MEMORY_MS
  if (writes === writesBefore && freshUntil > (memory?.freshUntil ?? 0)) memory = { settings, freshUntil }
  return settings
}

/** The settings in force for a request, read once. */
export const settingsOf = oncePer(readSettings)

/** For a row that may be corrupt, where the caller can do without it. */
export function unlessCorrupt<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}
