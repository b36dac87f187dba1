import { type CHash, concatBytes } from '@noble/hashes/utils.js'
import { utf8 } from '../../../platform/crypto.ts'
import { demand, type ForeignHash, type Layout, limit } from './layout.ts'
import { inSlices } from './slices.ts'

const ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'
const NOTHING = new Uint8Array()

/** The order in which each scheme writes the bytes of its last digest, low byte first. */
const ORDERS = {
  phpass: '0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15',
  apr1: '12 6 0 13 7 1 14 8 2 15 9 3 5 10 4 11',
  'sha256-crypt': '20 10 0 11 1 21 2 22 12 23 13 3 14 4 24 5 25 15 26 16 6 17 7 27 8 28 18 29 19 9 30 31',
  'sha512-crypt': `42 21 0 1 43 22 23 2 44 45 24 3 4 46 25 26 5 47 48 27 6 7 49 28 29 8 50 51 30 9 10 52 31 32 11 53
    54 33 12 13 55 34 35 14 56 57 36 15 16 58 37 38 17 59 60 39 18 19 61 40 41 20 62 63`,
}

function encode(digest: Uint8Array, order: string): Uint8Array {
  const number = order.split(/\s+/).reduceRight((sum, at) => (sum << 8n) | BigInt(digest[Number(at)] ?? 0), 0n)
  const letter = (_: unknown, i: number) => ALPHABET[Number((number >> BigInt(6 * i)) & 63n)]
  return utf8(Array.from({ length: Math.ceil((digest.length * 8) / 6) }, letter).join(''))
}

const digestOf = (hash: CHash, ...parts: Uint8Array[]): Uint8Array => hash(concatBytes(...parts))

const stretched = (bytes: Uint8Array, length: number): Uint8Array =>
  Uint8Array.from({ length }, (_, i) => bytes[i % bytes.length] ?? 0)

/** One part for each bit of a length, from the lowest. */
const byBits = (length: number, one: Uint8Array, zero: Uint8Array): Uint8Array[] =>
  [...length.toString(2)].reverse().map((bit) => (bit === '1' ? one : zero))

/** A scheme gives its first digest, and the way from each digest to the next. */
type Scheme = (
  password: Uint8Array,
  salt: Uint8Array,
) => Promise<[first: Uint8Array, next: (last: Uint8Array, round: number) => Uint8Array]>

/** The round that MD5-crypt and SHA-crypt share. */
const mixing = (hash: CHash, password: Uint8Array, salt: Uint8Array) => (last: Uint8Array, round: number) => {
  const [head, tail] = round % 2 ? [password, last] : [last, password]
  return digestOf(hash, head, round % 3 ? salt : NOTHING, round % 7 ? password : NOTHING, tail)
}

const phpass: Scheme = async (password, salt) => {
  const { md5 } = await import('@noble/hashes/legacy.js')
  return [digestOf(md5, salt, password), (last) => digestOf(md5, last, password)]
}

const apr1: Scheme = async (password, salt) => {
  const { md5 } = await import('@noble/hashes/legacy.js')
  const alternate = stretched(digestOf(md5, password, salt, password), password.length)
  const bits = byBits(password.length, Uint8Array.of(0), password.slice(0, 1))
  return [digestOf(md5, password, utf8('$apr1$'), salt, alternate, ...bits), mixing(md5, password, salt)]
}

const shaCrypt =
  (name: 'sha256' | 'sha512'): Scheme =>
  async (password, salt) => {
    const hash = (await import('@noble/hashes/sha2.js'))[name]
    const alternate = digestOf(hash, password, salt, password)
    const bits = byBits(password.length, alternate, password)
    const first = digestOf(hash, password, salt, stretched(alternate, password.length), ...bits)
    const disguised = (bytes: Uint8Array, times: number) =>
      stretched(digestOf(hash, ...Array(times).fill(bytes)), bytes.length)
    return [first, mixing(hash, disguised(password, password.length), disguised(salt, 16 + (first[0] ?? 0)))]
  }

function crypt(format: keyof typeof ORDERS, scheme: Scheme, rounds: number, salt: string, key: string): ForeignHash {
  limit(rounds, 2 ** 20, `rounds of ${format}`)
  const derive: ForeignHash['derive'] = async (ctx, typed) => {
    const password = utf8(typed)
    // Every round reads the whole password, so a very long one would outlast the request. It matches nothing.
    if (password.length > Math.min(1024, 2 ** 27 / rounds)) return NOTHING
    return inSlices(ctx, 2 ** 17 / (64 + password.length), async (step) => {
      let [digest, next] = await scheme(password, utf8(salt))
      for (let round = 0; round < rounds; round++) {
        digest = next(digest, round)
        await step()
      }
      return encode(digest, ORDERS[format])
    })
  }
  return { format, key: utf8(key), derive }
}

function sha(name: 'sha256' | 'sha512', rounds: string, salt: string, key: string): ForeignHash {
  demand(Number(rounds || 5000) >= 1000, 'it has under 1000 rounds')
  return crypt(`${name}-crypt`, shaCrypt(name), Number(rounds || 5000), salt, key)
}

export const cryptLayouts: Layout[] = [
  [
    /^\$[PH]\$([./A-Za-z\d])([^$]{8})([./A-Za-z\d]{22})$/,
    ([log, salt, key]) => crypt('phpass', phpass, 2 ** ALPHABET.indexOf(log), salt, key),
  ],
  [/^\$apr1\$([^$]{0,8})\$([./A-Za-z\d]{22})$/, ([salt, key]) => crypt('apr1', apr1, 1000, salt, key)],
  [/^\$5\$(?:rounds=(\d+)\$)?([^$]{0,16})\$([./A-Za-z\d]{43})$/, ([n, salt, key]) => sha('sha256', n, salt, key)],
  [/^\$6\$(?:rounds=(\d+)\$)?([^$]{0,16})\$([./A-Za-z\d]{86})$/, ([n, salt, key]) => sha('sha512', n, salt, key)],
]
