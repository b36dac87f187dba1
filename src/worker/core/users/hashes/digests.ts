import { hashSync } from 'bcryptjs'
import { encodeBase64 } from 'hono/utils/encode'
import { hex, hmac, sha256, utf8 } from '../../../platform/crypto.ts'
import { inTurn } from '../hash-queue.ts'
import { demand, type ForeignHash, fromBase64, type Layout, limit } from './layout.ts'

function bcryptOf(digest: (password: string) => Promise<string>, format: string, bcrypt: string): ForeignHash {
  const cost = Number(bcrypt.slice(4, 6))
  demand(cost >= 4, 'its cost is under 4')
  // bcrypt cannot pause, and holds the thread for about a second at this cost.
  limit(cost, 14, "for bcrypt's cost")
  const derive: ForeignHash['derive'] = async (ctx, password) => {
    const input = await digest(password)
    return utf8(await inTurn(ctx, () => hashSync(input, bcrypt.slice(0, 29)))).slice(29)
  }
  return { format, key: utf8(bcrypt.slice(29)), derive }
}

const django = async (password: string): Promise<string> => hex(await sha256(password))

const wordPress = async (password: string): Promise<string> =>
  encodeBase64((await hmac(utf8('wp-sha384'), password, 'SHA-384')).buffer)

function saltedSha1(bytes: Uint8Array): ForeignHash {
  const salt = bytes.slice(20)
  demand(salt.length >= 4, 'its salt has under 4 bytes')
  const derive: ForeignHash['derive'] = async (_ctx, password) =>
    new Uint8Array(await crypto.subtle.digest('SHA-1', Uint8Array.from([...utf8(password), ...salt])))
  return { format: 'ldap-ssha', key: bytes.slice(0, 20), derive }
}

/** The schemes that take one digest of the password, and keep it as it is or under bcrypt. */
export const digestLayouts: Layout[] = [
  [
    /^bcrypt_sha256\$(\$2[aby]\$\d\d\$[./A-Za-z\d]{53})$/,
    ([bcrypt]) => bcryptOf(django, 'django-bcrypt-sha256', bcrypt),
  ],
  [/^\$wp(\$2[aby]\$\d\d\$[./A-Za-z\d]{53})$/, ([bcrypt]) => bcryptOf(wordPress, 'wordpress-bcrypt', bcrypt)],
  [/^\{SSHA\}(.+)$/i, ([all]) => saltedSha1(fromBase64(all))],
]
