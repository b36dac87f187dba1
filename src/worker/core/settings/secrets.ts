import type { Config } from '../../platform/config.ts'
import { seal, unseal } from '../../platform/data-keys.ts'
import { ApiError } from '../../platform/errors.ts'
import { readJson, withoutBom } from '../../platform/json.ts'

/** What is shown in a secret's place. Written back, it keeps the stored secret. */
export const HIDDEN = '(hidden)'

export type Fields = Record<string, unknown>

interface WithSecrets {
  group: string
  secrets?: readonly string[]
}

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** The fields of a row's text, or undefined if it is not a JSON object. */
export function fieldsIn(text: string | null | undefined): Fields | undefined {
  const value = readJson(withoutBom(text ?? ''))
  return isFields(value) ? value : undefined
}

async function mapSecrets(
  { secrets = [] }: WithSecrets,
  fields: Fields,
  map: (value: unknown, field: string) => Promise<unknown>,
): Promise<Fields> {
  const mapped = { ...fields }
  for (const field of secrets) if (field in fields) mapped[field] = await map(fields[field], field)
  return mapped
}

/** A secret opens only in the field of the row that it was sealed for. */
const purposeOf = ({ group }: WithSecrets, id: string, field: string): string => `row ${group}/${id} ${field}`

/** Stores each secret as `{"sealed": "…"}`, which no secret in the clear can be mistaken for. */
export const sealSecrets = (config: Config, kind: WithSecrets, id: string, fields: Fields): Promise<Fields> =>
  mapSecrets(kind, fields, async (value, field) =>
    typeof value === 'string' ? { sealed: await seal(config, purposeOf(kind, id, field), value) } : value,
  )

/** A secret that plain SQL put in is already in the clear, and stays as it is. */
export const openSecrets = (config: Config, kind: WithSecrets, id: string, fields: Fields): Promise<Fields> =>
  mapSecrets(kind, fields, async (value, field) => {
    if (!isFields(value)) return value
    const secret = await unseal<string>(config, purposeOf(kind, id, field), String(value.sealed))
    if (secret !== undefined) return secret
    throw new ApiError('misconfigured', { detail: `DATA_KEYS: no key opens ${field} of ${kind.group}/${id}` })
  })

/** A row's text as an administrator may see it. In one that is not JSON, a secret could be anywhere. */
export function hideSecrets({ secrets = [] }: WithSecrets, text: string): string {
  if (secrets.length === 0 || text === '') return text
  const fields = fieldsIn(text)
  if (!fields) return HIDDEN
  const hidden = secrets.filter((field) => field in fields).map((field) => [field, HIDDEN])
  return JSON.stringify({ ...fields, ...Object.fromEntries(hidden) })
}
