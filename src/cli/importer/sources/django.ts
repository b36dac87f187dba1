import { Secret } from 'otpauth'
import { toFlag, toList, toText } from '../values.ts'
import type { Source } from './source.ts'

const DEVICE = /^(otp_(?!static)|two_factor|mfa\.|.*device$)/

/** A dump refers to a row by its `pk`, or by a list that holds its name. */
const keyOf = (reference: unknown) => toText([reference].flat()[0], 'a reference')

/** The table `auth_user`, and the output of `dumpdata`, in which groups and django-otp's devices are rows of their own. */
export const django: Source = {
  title: 'Django users',
  marks: ['model fields', 'is_superuser username|email'],
  *notes(rows) {
    for (const row of rows().filter((row) => 'byKey' in row)) {
      if (row.byKey.has('issuperuser')) return
      const [model = '', fields = {}] = [row.get('model', toText), ...row.objects('fields')]
      if (model === 'auth.group') yield [`group ${keyOf(row.get('pk'))}`, fields.name ?? undefined]
      const isDevice = DEVICE.test(model) && (fields.confirmed ?? model.startsWith('mfa.'))
      if (isDevice) yield [`devices ${keyOf(fields.user)}`, toFactor(fields)]
    }
  },
  isAccount(cells) {
    const [model = 'auth.user', fields = {}] = [cells.get('model', toText), ...cells.objects('fields')]
    return model === 'auth.user' || ('password' in fields && ('last_login' in fields || model.endsWith('user')))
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
          !Array.isArray(group) && /^\d+$/.test(keyOf(group) ?? '') ? notes.get(`group ${group}`)?.[0] : keyOf(group)
        // The role admin administers Postern, which no group of an app should do by its name alone.
        return name === undefined || name === 'admin' ? `group:${name ?? group}` : name
      })
      const superuser = cells.get('is_superuser', toFlag) ? ['superuser'] : []
      return [...superuser, ...groups, ...cells.read('roles')]
    },
    factorList: (cells, notes) =>
      notes.get(`devices ${keyOf(cells.get('pk'))}`) ??
      notes.get(`devices ${cells.read('userName') ?? cells.read('email')}`),
  },
}

function toFactor({ key, step, digits, t0 = 0 }: Record<string, unknown>): object {
  const isUsual = typeof key === 'string' && /^([\da-f]{2})+$/.test(key) && step === 30 && digits === 6 && t0 === 0
  return isUsual ? { totp: { secret: Secret.fromHex(key).base32 } } : { otp: {} }
}
