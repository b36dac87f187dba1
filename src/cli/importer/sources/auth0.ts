import type { Cells } from '../cells.ts'
import { toText } from '../values.ts'
import type { Source } from './source.ts'

const identifier = (cells: Cells, type: string) => cells.objects('identifiers').find((one) => one.type === type) ?? {}
const custom = (cells: Cells, path: string) => toText(cells.get(`custom_password_hash.${path}`), 'custom_password_hash')
/** The CSV has a column for each item of a list, such as `identities[1].provider`. */
const numbered = (cells: Cells, pattern: RegExp) => [...cells.byKey.keys()].filter((key) => pattern.test(key))

/** The bulk export, the format of the bulk import, and the export of password hashes that Auth0's support makes. */
export const auth0: Source = {
  title: 'Auth0 users',
  marks: [
    'alt_id|identifiers|_tmp_is_unique|custom_password_hash|mfa_factors|multifactor|logins_count',
    'email_verified app_metadata|user_metadata|given_name|family_name|blocked|connection',
    'tenant connection',
    { 'user_id|id !factors': /^(auth0|google-oauth2)\|/m },
  ],
  fullNames: true,
  ignores: 'identities',
  columns: {
    id: tokenId,
    owner: tokenId,
    userName: (cells) => cells.read('userName') ?? identifier(cells, 'username').value,
    ...contact('email', 'email'),
    ...contact('phone', 'phone_number'),
    roles(cells) {
      const listed = numbered(cells, /^appmetadata(authorization)?roles\d+$/).map((key) => cells.at(key))
      return listed.length > 0 ? listed : cells.get('app_metadata.roles app_metadata.authorization.roles')
    },
    passwordHash: (cells) => (custom(cells, 'algorithm') === 'scrypt' ? scrypt(cells) : custom(cells, 'hash.value')),
    hasher(cells) {
      const [algorithm, encoding = 'utf8'] = [custom(cells, 'algorithm'), custom(cells, 'password.encoding')]
      // An extra salt or another encoding changes what was hashed, so the hash alone would refuse the right password.
      const isAltered = encoding !== 'utf8' || (algorithm !== 'scrypt' && cells.get('custom_password_hash.salt'))
      return isAltered ? `${algorithm}_salted` : algorithm
    },
    links(cells) {
      const linked = [
        ...cells.objects('identities').map((one) => [one.provider, one.user_id]),
        ...numbered(cells, /^identities\d+userid$/).map((key) => [
          cells.at(key.replace('userid', 'provider')),
          cells.at(key),
        ]),
      ].map((parts) => parts.map((part) => toText(part, 'id')).join('|'))
      // An id is `provider|subject`, or for a company's provider `oidc|connection|subject`.
      return [cells.read('id'), ...linked].map((id = '') => /^(?:oidc\|)?([^|]+)\|(.+)/.exec(id)?.slice(1) ?? [])
    },
  },
  omits: ['mfa_factors|totp_secret', "Without a --join of Auth0's MFA secrets, no account keeps its MFA."],
}

function tokenId(cells: Cells): string | undefined {
  const objectId = /\$oid/.test(JSON.stringify(cells.at('id'))) ? cells.get('_id.$oid') : cells.at('idoid')
  return objectId ? `auth0|${toText(cells.get('alt_id') ?? objectId, 'alt_id')}` : undefined
}

function contact(meaning: 'email' | 'phone', type: string): Source['columns'] {
  return {
    [meaning]: (cells: Cells) => cells.read(meaning) ?? identifier(cells, type).value,
    [`${meaning}Verified`]: (cells: Cells) => {
      const { value, verified } = identifier(cells, type)
      return cells.read(`${meaning}Verified`) ?? (value === cells.read(meaning) ? verified : undefined)
    },
  }
}

/** The other custom hashes are whole strings already. */
function scrypt(cells: Cells): string {
  const [salt, key] = ['salt', 'hash'].map((part) => {
    const encoding = (['hex', 'base64'] as const).find((name) => name === custom(cells, `${part}.encoding`))
    return Buffer.from(custom(cells, `${part}.value`) ?? '', encoding).toString('base64url')
  })
  const [N = 16_384, r = 8, p = 1] = ['cost', 'blockSize', 'parallelization'].map((name) => custom(cells, name))
  return `$scrypt$ln=${Math.log2(Number(N))},r=${r},p=${p}$${salt}$${key}`
}
