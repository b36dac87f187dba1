import { Secret } from 'otpauth'
import type { Cells } from '../cells.ts'
import type { Notes } from '../notes.ts'
import { FileError, orBadRow, RowError } from '../problems.ts'
import { dig, toFlag, toList, toText } from '../values.ts'
import type { Source } from './source.ts'

const FACTOR = /^otp_(?!static)|two_?factor|(\b|_|user)mfa|2fa|webauthn|passkey/

/** A dump refers to a row by its `pk`, or by a list that holds its name. */
const keyOf = (reference: unknown) => toText([reference].flat()[0], 'a reference')
const userKey = (user: unknown) => `by ${Array.isArray(user) ? 'name' : 'pk'} ${keyOf(user)}`
/** django-simple-history keeps each earlier state of a row, with all of its fields. */
const isHistory = (fields: object) => 'history_type' in fields
const isUser = (model: string, fields: object) =>
  model === 'auth.user' || ('password' in fields && ('last_login' in fields || model.endsWith('user')))

/** The table `auth_user`, and the output of `dumpdata`, in which groups, factors and links are rows of their own. */
export const django: Source = {
  title: 'Django users',
  marks: ['model fields', 'is_superuser username|email'],
  *notes(rows) {
    for (const row of rows().filter((row) => 'byKey' in row)) {
      if (row.byKey.has('issuperuser') && !row.byKey.has('model')) return
      const notes = orBadRow(row, notesIn)
      if ('cause' in notes) throw new FileError(`line ${row.line}: ${notes.cause}`)
      yield* notes
    }
  },
  otherKind(cells) {
    const [model = 'auth.user', fields = {}] = [cells.get('model', toText), ...cells.objects('fields')]
    if (isHistory(fields) || !isUser(model, fields)) return notesIn(cells).length > 0 ? '' : model
  },
  spread: 'fields',
  fullNames: true,
  columns: {
    id: 'pk',
    passwordHash: (cells) => (cells.get('model') ? cells.get('password') : undefined),
    roles(cells, notes) {
      const given = cells.get('groups')
      const groups = (Array.isArray(given) ? given : toList(given, 'groups')).map((group) => {
        const name =
          !Array.isArray(group) && /^\d+$/.test(keyOf(group) ?? '') ? keyOf(notes(`group ${group}`)) : keyOf(group)
        // The role admin administers Postern, and no group should give that, or a superuser's role, by its name alone.
        return !name || name === 'admin' || name === 'superuser' ? `group:${name || group}` : name
      })
      const superuser = cells.get('is_superuser', toFlag) ? ['superuser'] : []
      return [...superuser, ...groups, ...cells.read('roles')]
    },
    factorList: (cells, notes) => notesOn(cells, 'factors', notes),
    links: (cells, notes) => notesOn(cells, 'links', notes),
  },
}

function notesIn(row: Cells): [key: string, note: unknown][] {
  const [model = '', fields = {}] = [row.get('model', toText), ...row.objects('fields')]
  const { username, email, user = username && [username], confirmed, is_active: active, enabled } = fields
  if (model === 'auth.group') return [[`group ${keyOf(Object.fromEntries(row.entries).pk)}`, fields.name]]
  if (isHistory(fields)) return []
  if (isUser(model, fields)) {
    const mayBeAnothers = typeof username === 'string' && username.includes('@') && username !== email
    return mayBeAnothers ? [[`user ${userKey([username])}`, true]] : []
  }
  if (!user) return []
  if (model === 'socialaccount.socialaccount') return [[`links ${userKey(user)}`, [fields.provider, fields.uid]]]
  const isFactor = FACTOR.test(model) ? (confirmed ?? active ?? enabled ?? true) : model.endsWith('device') && confirmed
  return isFactor ? [[`factors ${userKey(user)}`, toFactor(fields)]] : []
}

/** A row finds its user also if the operator ignores or renames the column that it refers to. */
function notesOn(cells: Cells, kind: string, notes: Notes): unknown[] {
  const { pk, fields } = Object.fromEntries(cells.entries)
  const [byName, byEmail] = ['username', 'email'].map((field) => userKey([dig(fields, field)]))
  const ofEmail = byEmail === byName ? [] : notes(`${kind} ${byEmail}`)
  if (ofEmail.length > 0 && notes(`user ${byEmail}`).length > 0) {
    throw new RowError(`its email is another's user name, so its ${kind} are unclear; dump without --natural-foreign`)
  }
  return [...notes(`${kind} ${userKey(pk)}`), ...notes(`${kind} ${byName}`), ...ofEmail]
}

function toFactor({ key, step, digits, t0 = 0 }: Record<string, unknown>): object {
  const isUsual = typeof key === 'string' && /^([\da-f]{2})+$/.test(key) && step === 30 && digits === 6 && t0 === 0
  return isUsual ? { totp: { secret: Secret.fromHex(key).base32 } } : { otp: {} }
}
