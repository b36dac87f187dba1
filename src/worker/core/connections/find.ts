import type { Context } from '../../platform/context.ts'
import { findRow } from '../settings/kind.ts'
import { type Connection, connections } from './kind.ts'

/** Undefined if there is none. One that is corrupt throws `misconfigured`. */
export async function findConnection(ctx: Context, id: string): Promise<Connection | undefined> {
  const row = await findRow(ctx, connections, id)
  return row && { ...row, id }
}
