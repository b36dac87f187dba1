import { InvalidArgumentError } from 'commander'
import { rows } from '../../worker/core/settings/rows.ts'
import { readJson } from '../../worker/platform/json.ts'
import type { Schema } from '../../worker/platform/schema.ts'
import { CliError, exitCodes } from '../errors.ts'
import type { Service } from '../service.ts'
import { readSystemRow } from '../system-rows.ts'
import { assign, readValue, schemaOf } from './typed.ts'

const KNOWN = new Map<string, Schema>(Object.entries(rows).map(([name, schema]) => [`_system/${name}`, schema]))

/** The text to store for what was typed. A row that has no schema here, and any JSON, is stored as it was given. */
export async function settingValue(service: Service, key: string, words: string[]): Promise<string> {
  const [text = ''] = words
  const [, groupId = '', dataId = ''] = key.split('/')
  const known = KNOWN.get(key)
  const schema = known && schemaOf(known)
  try {
    if (schema?.type === 'object' && /^\w/.test(text)) {
      const changes = words.reduce((earlier, pair) => assign(schema, pair, earlier), {})
      return JSON.stringify({ ...(await readSystemRow<object>(service, groupId, dataId)), ...changes })
    }
    if (words.length > 1) throw new InvalidArgumentError('It takes one value. Put quotes around one with spaces.')
    if (!schema || text.trim() === '' || known.safeParse(readJson(text) ?? null).success) return text
    return JSON.stringify(readValue(text, dataId, schema))
  } catch (error) {
    throw error instanceof InvalidArgumentError
      ? new CliError(`Cannot set ${key}. ${error.message}`, exitCodes.usage)
      : error
  }
}
