import { readJson } from '../../../worker/platform/json.ts'
import { readLinks } from '../links.ts'
import { RowError } from '../problems.ts'
import { dig, hasTime, toText } from '../values.ts'
import type { Source } from './source.ts'

const PROVIDERS = 'google_id,,,,facebook_id,,,,twitter_id,,,,github_id,,,'
const LATER_PROVIDERS = 'apple_id,,,,microsoft_id,,,,gamecenter_id,,,,playgames_id,,,,linkedin_id,,,,yahoo_id'

const isUrl = ([, value]: readonly [string, unknown]) => typeof value === 'string' && value.startsWith('http')

/** What `firebase auth:export` writes, as JSON or as CSV, and the Admin SDK's list of users. */
export const firebase: Source = {
  title: 'Firebase users',
  marks: ['providerUserInfo|mfaInfo', 'localId !username|login|name', 'uid providerData'],
  headerless: [
    /^"?[\w-]+"?([,;\t])(?:[^,;\t]*@[^,;\t]*| ?(?:"")?)\1(?=(?:[^,;\t]*[,;\t]){23}).*/,
    `localId,email,emailVerified,passwordHash,salt,displayName,photoUrl,${PROVIDERS},createdAt,lastSignedInAt,phoneNumber,disabled,customAttributes,${LATER_PROVIDERS}`,
    26,
  ],
  ignores: 'metadata',
  columns: {
    id: 'localId',
    createdAt(cells) {
      // The CSV does not quote a photo's URL, so a comma in that moves this time, and the lock, to later cells.
      const hasSlipped = cells.byKey.has('googleid') && cells.entries.some(isUrl) && !hasTime(cells.at('createdat'))
      if (hasSlipped) throw new RowError('a comma has shifted its cells; export it as JSON')
      return cells.get('metadata.creationTime')
    },
    roles(cells) {
      // Only looked at, so that the column is listed as unused: a claim such as `admin: true` is not a role.
      const text = toText(cells.byKey.get('customattributes')?.value, 'customAttributes')
      const claims = cells.byKey.get('customclaims')?.value ?? readJson(text ?? 'null')
      return dig(claims, 'roles') ?? dig(claims, 'role')
    },
    factorList: (cells) =>
      cells.objects('mfaInfo multiFactor.enrolledFactors').map((factor) => {
        const value = factor.unobfuscatedPhoneInfo ?? factor.phoneInfo ?? factor.phoneNumber
        return value ? { sms: { value } } : { [factor.emailInfo ? 'email' : 'totp']: {} }
      }),
    links: (cells) =>
      cells.objects('providerUserInfo providerData').map((one) => [one.providerId, one.rawId ?? one.uid]),
    userName: (cells) => cells.read('email') ?? cells.read('phone') ?? cells.read('id'),
    anonymous: (cells) => cells.read('userName') === cells.read('id') && readLinks(cells).length === 0,
  },
  omits: [
    'mfaInfo|multiFactor',
    "Firebase's CSV never shows MFA, nor does older JSON. Whoever has MFA loads without it.",
  ],
  salted: "Firebase's hashes need the project's parameters: without --firebase-config, nobody keeps a password.",
}
