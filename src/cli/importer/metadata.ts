import type { Cells } from './cells.ts'
import { columnKey, keys, keysOf } from './columns.ts'
import { FileError } from './problems.ts'

const SECRETS = [
  ...keysOf(
    'password',
    'passwordHash',
    'salt',
    'passwordHistory',
    'totpSecret',
    'factors',
    'factorList',
    'factorSecret',
  ),
  ...keys('credentials custom_password_hash htpasswd_hash'),
]
/** The name of a member, also in JSON that is held as text. */
const MEMBERS = /(?<=")[^"\\]{1,40}(?=\\*"\s*:)/g

export const isSecret = (name: string): boolean => SECRETS.includes(columnKey(name))

/** The columns that `--metadata` names. Apps and hooks get to see them, so none may hold a secret. */
export function readChosen(cells: Cells, paths: string[]): [string, unknown][] {
  return paths.flatMap((path) => {
    const value = cells.path(path)
    const secret = JSON.stringify(value)?.match(MEMBERS)?.find(isSecret)
    if (!secret) return value === undefined ? [] : [[path, value]]
    const advice = `name the members to keep, as in --metadata ${path}.NAME`
    throw new FileError(
      `${path} on line ${cells.line} holds ${secret}, and metadata is no place for a secret; ${advice}`,
    )
  })
}
