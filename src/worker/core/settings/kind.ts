import type * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { settingsOf } from './settings.ts'

/** A group of `_system` rows that share a schema, each under an id of the operator's choosing. */
export interface RowKind<Row = unknown> {
  /** Its `groupId`. */
  group: string
  schema: z.ZodType<Row>
}

/** The row, or undefined if there is none. One that is corrupt throws `misconfigured`. */
export const findRow = async <Row>(
  ctx: Context,
  { group, schema }: RowKind<Row>,
  id: string,
): Promise<Row | undefined> => (await settingsOf(ctx)).row(group, id, schema)

/** The ids of a kind's rows, corrupt ones too. */
export const rowIds = async (ctx: Context, { group }: RowKind): Promise<string[]> => (await settingsOf(ctx)).ids(group)
