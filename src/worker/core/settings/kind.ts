import type { Config } from '../../platform/config.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError, type FieldError } from '../../platform/errors.ts'
import type { Schema } from '../../platform/schema.ts'
import { fieldsIn, openSecrets } from './secrets.ts'
import { type Settings, SYSTEM, settingsOf, settingsWith } from './settings.ts'

/** A group of `_system` rows that share a schema, each under an id of the operator's choosing. */
export interface RowKind<Row = unknown> {
  /** Its `groupId`. */
  group: string
  /** An object. The descriptions of it and its fields appear in the command's help, the console and the reference. */
  schema: Schema<Row>
  /** The string fields that are sealed when written, and never shown. */
  secrets?: readonly string[]
  /** The fields that say which server is sent its secrets. A write that changes one cannot keep a stored secret. */
  recipient?: readonly string[]
  /** Makes the values of secrets that the command or the console was not given. They are shown once. */
  generate?(): Record<string, string>
  /** In a large group, `faults` is not given all other rows, but those that hold one of these words or have its id. */
  mentions?(row: Row): string[]
  /** Why a well-formed row may not be written, given the kind's other rows that can be read. */
  faults?(
    row: Row,
    setting: { id: string; config: Config; others: Map<string, Row> },
  ): FieldError[] | Promise<FieldError[]>
}

/** The row with its secrets in the clear, or undefined if there is none. One that is corrupt throws `misconfigured`. */
export async function findRow<Row>(ctx: Context, kind: RowKind<Row>, id: string): Promise<Row | undefined> {
  return rowIn(ctx, await settingsWith(ctx, kind.group, id), kind, id)
}

export async function rowIn<Row>(
  ctx: Context,
  settings: Settings,
  kind: RowKind<Row>,
  id: string,
): Promise<Row | undefined> {
  if (!kind.secrets) return settings.row(kind.group, id, kind.schema)
  const text = settings.text(kind.group, id)
  if (text === undefined) return undefined
  const fields = fieldsIn(text)
  const result = fields && kind.schema.safeParse(await openSecrets(ctx.config, kind, id, fields))
  if (!result?.success) throw new ApiError('misconfigured', { detail: `${SYSTEM}/${kind.group}/${id} is malformed` })
  return result.data
}

/** The ids of a kind's rows, corrupt ones too. */
export const rowIds = async (ctx: Context, { group }: RowKind): Promise<string[]> => (await settingsOf(ctx)).ids(group)
