import { Secret } from 'otpauth'
import type { Cells } from '../cells.ts'
import { FileError, orBadRow, RowError } from '../problems.ts'
import { scratch } from '../scratch.ts'
import { toFlag, toList, toText } from '../values.ts'
import type { References } from './source.ts'

type Fields = Record<string, unknown>

const FACTOR = /^otp_(?!static)|two_?factor|(\b|_|user)mfa|2fa|webauthn|passkey/

/** A dump refers to a row by its `pk`, or by a list that holds its name. */
const keyOf = (reference: unknown) => toText([reference].flat()[0], 'a reference')
const userKey = (user: unknown) => `by ${Array.isArray(user) ? 'name' : 'pk'} ${keyOf(user)}`

/** Gives the users in the output of Django's `dumpdata` their groups, factors and links, which are rows of their own. */
export const readDump: References = (rows) => {
  // There may be a note for each account, so they wait on disk.
  const sql = scratch('CREATE TABLE notes (key TEXT, json TEXT); CREATE INDEX by_key ON notes (key)')
  const [insert, select] = [sql('INSERT INTO notes VALUES (?, ?)'), sql('SELECT json FROM notes WHERE key = ?')]
  const notes = (key: string): Fields[] => select.all(key).map(({ json }) => JSON.parse(String(json)))
  for (const row of rows().filter((row) => 'byKey' in row)) {
    if (row.byKey.has('issuperuser') && !row.byKey.has('model')) break
    const found = orBadRow(row, classify)
    if ('cause' in found) throw new FileError(`line ${row.line}: ${found.cause}`)
    if (found.key) insert.run(found.key, JSON.stringify(found.isUser ? {} : found.fields))
  }

  return (cells) => {
    const { isUser, model, key, fields } = classify(cells)
    if (!isUser) return key ? '' : model
    const [byName, byEmail] = [userKey([fields.username]), userKey([fields.email])]
    const notesOn = (kind: string) => {
      const ofEmail = byEmail === byName ? [] : notes(`${kind} ${byEmail}`)
      if (ofEmail.length > 0 && notes(`user ${byEmail}`).length > 0) {
        throw new RowError(
          `its email is another's user name, so its ${kind} are unclear; dump without --natural-foreign`,
        )
      }
      return [...notes(`${kind} ${userKey(pkOf(cells))}`), ...notes(`${kind} ${byName}`), ...ofEmail]
    }
    const given = cells.get('groups')
    const groups = (Array.isArray(given) ? given : toList(given, 'groups')).map((group) => {
      const isPk = !Array.isArray(group) && /^\d+$/.test(keyOf(group) ?? '')
      const name = keyOf(isPk ? notes(`group ${group}`)[0]?.name : group)
      // The role admin administers Postern, and no group should give that, or a superuser's role, by its name alone.
      return !name || name === 'admin' || name === 'superuser' ? `group:${name || group}` : name
    })
    return {
      roles: [...(cells.get('is_superuser', toFlag) ? ['superuser'] : []), ...groups, ...cells.read('roles')],
      factorList: notesOn('factors').map(toFactor),
      links: notesOn('links').map(({ provider, uid }) => [provider, uid]),
    }
  }
}

/** Rows refer to it also if the operator ignores or renames that column. */
const pkOf = (cells: Cells): unknown => Object.fromEntries(cells.entries).pk

/** What a row is, and the key under which others look for it. */
function classify(cells: Cells) {
  const model = cells.get('model', toText) ?? 'auth.user'
  const [fields = {}] = cells.objects('fields')
  const { username, email, user = username && [username], confirmed, is_active: active, enabled } = fields
  const is = (key?: unknown, isUser = false) => ({ model, fields, isUser, key: key ? String(key) : '' })
  // django-simple-history keeps each earlier state of a row, with all of its fields.
  if ('history_type' in fields) return is()
  if (model === 'auth.group') return is(`group ${keyOf(pkOf(cells))}`)
  if (model === 'auth.user' || ('password' in fields && ('last_login' in fields || model.endsWith('user')))) {
    const mayBeAnothers = typeof username === 'string' && username.includes('@') && username !== email
    return is(mayBeAnothers && `user ${userKey([username])}`, true)
  }
  if (model === 'socialaccount.socialaccount') return is(user && `links ${userKey(user)}`)
  const isFactor = FACTOR.test(model) ? (confirmed ?? active ?? enabled ?? true) : model.endsWith('device') && confirmed
  return is(user && isFactor && `factors ${userKey(user)}`)
}

function toFactor({ key, step, digits, t0 = 0 }: Fields): object {
  const isUsual = typeof key === 'string' && /^([\da-f]{2})+$/.test(key) && step === 30 && digits === 6 && t0 === 0
  return isUsual ? { totp: { secret: Secret.fromHex(key).base32 } } : { otp: {} }
}
