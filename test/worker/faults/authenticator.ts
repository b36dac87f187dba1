import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto'

const sha256 = (data) => createHash('sha256').update(data).digest()
const [USER_PRESENT, USER_VERIFIED] = [0x01, 0x04]

/** A synced ES256 passkey in software. `data` is its factor's, as an import takes it. */
export function softwarePasskey(issuer) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const [x, y] = ['x', 'y'].map((part) => Buffer.from(publicKey.export({ format: 'jwk' })[part], 'base64url'))
  // COSE, in CBOR: { kty: EC2, alg: ES256, crv: P-256, x, y }.
  const cose = Buffer.concat([Buffer.from('a5010203262001215820', 'hex'), x, Buffer.from('225820', 'hex'), y])
  const id = randomBytes(16).toString('base64url')

  function answer(challenge, userVerified) {
    const flags = USER_PRESENT | (userVerified ? USER_VERIFIED : 0)
    const authenticatorData = Buffer.concat([sha256(new URL(issuer).hostname), Buffer.from([flags, 0, 0, 0, 0])])
    const clientDataJSON = Buffer.from(JSON.stringify({ type: 'webauthn.get', challenge, origin: issuer }))
    const signature = sign('sha256', Buffer.concat([authenticatorData, sha256(clientDataJSON)]), privateKey)
    const parts = Object.entries({ authenticatorData, clientDataJSON, signature })
    const response = Object.fromEntries(parts.map(([name, bytes]) => [name, bytes.toString('base64url')]))
    return { id, rawId: id, type: 'public-key', response }
  }

  return { data: { id, publicKey: cose.toString('base64url'), counter: 0 }, answer }
}
