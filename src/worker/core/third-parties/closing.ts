import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { endThirdPartySessions } from '../sessions/end.ts'
import { readValue, type StorageKey } from '../settings/storage.ts'
import { readTyped } from '../settings/typed.ts'

/** A row that is corrupt in another field is still open, so to fix it ends no session. */
const opening = z.object({ resource: z.string(), open: z.literal(true) })

function openResourceIn(text: string | null): string | undefined {
  const reading = readTyped(opening, text ?? undefined)
  return reading.state === 'ok' ? reading.value.resource : undefined
}

/** Before a write of an API's row. One that opens starts with no third party's session, however it was closed. */
export async function endSessionsAcross(ctx: Context, key: StorageKey, value: string | null): Promise<void> {
  const [before, after] = [openResourceIn(await readValue(ctx, key)), openResourceIn(value)]
  if (before === after) return
  for (const resource of [before, after]) if (resource) await endThirdPartySessions(ctx, resource)
}
