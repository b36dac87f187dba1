import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto'

const sha256 = (data) => createHash('sha256').update(data).digest()
const [USER_PRESENT, USER_VERIFIED, HAS_KEY] = [0x01, 0x04, 0x40]

/** A synced ES256 passkey in software. `data` is its factor's, as an import takes it. */
export function softwarePasskey(issuer) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const [x, y] = ['x', 'y'].map((part) => Buffer.from(publicKey.export({ format: 'jwk' })[part], 'base64url'))
  // COSE, in CBOR: { kty: EC2, alg: ES256, crv: P-256, x, y }.
  const cose = Buffer.concat([Buffer.from('a5010203262001215820', 'hex'), x, Buffer.from('225820', 'hex'), y])
  const id = randomBytes(16).toString('base64url')

  function dataOf(flags, userVerified, { counter = 0, rpId = new URL(issuer).hostname } = {}) {
    const rest = Buffer.from([flags | (userVerified ? USER_VERIFIED : 0), 0, 0, 0, 0])
    rest.writeUInt32BE(counter, 1)
    return Buffer.concat([sha256(rpId), rest])
  }

  function credentialOf(parts) {
    const encoded = Object.entries(parts).map(([name, bytes]) => [name, bytes.toString('base64url')])
    return { id, rawId: id, type: 'public-key', response: Object.fromEntries(encoded) }
  }

  /** `claims` may give another `counter`, `origin` or `rpId`. */
  function answer(challenge, userVerified, { origin = issuer, ...claims } = {}) {
    const authenticatorData = dataOf(USER_PRESENT, userVerified, claims)
    const clientDataJSON = Buffer.from(JSON.stringify({ type: 'webauthn.get', challenge, origin }))
    const signature = sign('sha256', Buffer.concat([authenticatorData, sha256(clientDataJSON)]), privateKey)
    return credentialOf({ authenticatorData, clientDataJSON, signature })
  }

  function register(challenge, userVerified) {
    const key = [Buffer.alloc(16), Buffer.from([0, 16]), Buffer.from(id, 'base64url'), cose]
    const data = Buffer.concat([dataOf(USER_PRESENT | HAS_KEY, userVerified), ...key])
    // In CBOR: { fmt: 'none', attStmt: {}, authData }.
    const head = Buffer.from('a363666d74646e6f6e656761747453746d74a068617574684461746158', 'hex')
    return credentialOf({
      attestationObject: Buffer.concat([head, Buffer.from([data.length]), data]),
      clientDataJSON: Buffer.from(JSON.stringify({ type: 'webauthn.create', challenge, origin: issuer })),
    })
  }

  return { data: { id, publicKey: cose.toString('base64url'), counter: 0 }, answer, register }
}
