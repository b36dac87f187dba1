import type { Cells } from '../cells.ts'
import { toList, toText } from '../values.ts'
import type { Source } from './source.ts'

const status = (cells: Cells) => cells.get('UserStatus', toText) ?? ''
const toFactor = (kind: string, cells: Cells) =>
  kind === 'SMS_MFA' ? { sms: { value: cells.read('phone') } } : { [/EMAIL/.test(kind) ? 'email' : 'totp']: {} }

/** The CSV of a user pool's import, and what `list-users` and `admin-get-user` print. */
export const cognito: Source = {
  title: 'Cognito users',
  marks: [
    'cognito:username|cognito:mfa_enabled|UserCreateDate|UserAttributes',
    'Username Attributes|sub UserStatus',
    { Username: /^/, Attributes: /^\[\s*\{\s*"Name"/m },
  ],
  spread: 'Attributes UserAttributes',
  fullNames: true,
  ignores: 'UserStatus identities',
  columns: {
    id: 'sub',
    userName(cells) {
      const name = cells.get('cognito:username Username')
      // In a pool where people log in by email or phone, the user name is the id.
      return name === cells.get('sub') ? (cells.read('email') ?? cells.read('phone')) : name
    },
    createdAt: 'UserCreateDate',
    disabled: (cells) => /ARCHIVED|COMPROMISED|DISABLED/i.test(status(cells)),
    passwordTemporary: (cells) => /FORCE_CHANGE_PASSWORD|RESET_REQUIRED/i.test(status(cells)),
    smsEnrolled: 'cognito:mfa_enabled',
    factorList: (cells) => [
      ...cells.objects('MFAOptions').map(() => toFactor('SMS_MFA', cells)),
      ...cells.get('UserMFASettingList', toList).map((kind) => toFactor(kind, cells)),
    ],
    links: (cells) => cells.objects('identities').map(({ providerName, userId }) => [providerName, userId]),
  },
  omits: [
    'cognito:mfa_enabled|UserMFASettingList',
    'This list does not show all MFA: TOTP is never in it, and is lost.',
  ],
}
