import * as base64url from 'jose/base64url'
import * as z from 'zod/mini'
import { CODE_LIFETIME_MS } from '../../core/messages/message.ts'
import { factorsOf, PASSKEY } from '../../core/users/factors.ts'
import type { Account } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { builtIn, defineEnrolment, defineMethod } from './method.ts'
import { relyingParty } from './relying-party.ts'

// Loaded on first use: a password login has no need of it.
const library = () => import('@simplewebauthn/server')

const bytes = z.base64url().check(z.maxLength(16_384))
const transports = z.optional(z.array(z.string().check(z.maxLength(32))).check(z.maxLength(8)))

const credentialWith = <Shape extends z.core.$ZodShape>(response: Shape) =>
  z.pipe(
    z.object({ id: bytes, rawId: bytes, type: z.literal('public-key'), response: z.object(response) }),
    z.transform((credential) => ({ ...credential, clientExtensionResults: {} })),
  )

const input = z.object({
  credential: credentialWith({
    clientDataJSON: bytes,
    authenticatorData: bytes,
    signature: bytes,
    userHandle: z.pipe(
      z.nullish(bytes),
      z.transform((handle) => handle || undefined),
    ),
  }),
})

const key = z.object({ id: bytes, publicKey: bytes, counter: z.int().check(z.gte(0)), transports })
type Key = z.output<typeof key>

const descriptors = (account: Account): Pick<Key, 'id' | 'transports'>[] =>
  factorsOf<Key>(account, PASSKEY).map(({ data: { id, transports } }) => ({ id, transports }))

/** Whether a passkey without user verification is enough is for the rules to say. */
async function expectations(ctx: Context, expectedChallenge: string) {
  const { rpID, origins } = await relyingParty(ctx)
  return { expectedChallenge, expectedRPID: rpID, expectedOrigin: origins, requireUserVerification: false }
}

/** WebAuthn. Its challenges hold the value that the authenticator signs. */
export const passkey = defineMethod<z.output<typeof input>, Key, string>({
  name: PASSKEY,
  amr: 'hwk',
  input: builtIn(input),
  stored: builtIn(z.object({ data: key })),
  standalone: true,
  unguessable: true,

  identify: ({ credential: { response } }) => (response.userHandle ? { handle: response.userHandle } : undefined),

  async challenge(ctx, { account, stranger: anonymous }) {
    const options = await (await library()).generateAuthenticationOptions({
      rpID: (await relyingParty(ctx)).rpID,
      timeout: CODE_LIFETIME_MS,
      allowCredentials: account && !anonymous ? descriptors(account) : undefined,
      userVerification: anonymous ? 'required' : 'preferred',
    })
    return { state: options.challenge, fields: { options } }
  },

  async check(ctx, { account, factors, input: { credential }, state }) {
    const factor = factors.find(({ data }) => data.id === credential.id)
    if (!factor) return undefined
    const stored = { ...factor.data, publicKey: Uint8Array.from(base64url.decode(factor.data.publicKey)) }
    const options = { ...(await expectations(ctx, state)), response: credential, credential: stored }
    const result = await (await library()).verifyAuthenticationResponse(options).catch(() => undefined)
    if (!result?.verified) return undefined
    const { newCounter: counter, userVerified } = result.authenticationInfo
    // A synced passkey always says 0. Any other counter that does not rise belongs to a clone.
    const use = (data: Key) => (counter > data.counter || data.counter === 0 ? { ...data, counter } : undefined)
    return { userId: account.id, multiFactor: userVerified, spend: { factorId: factor.id, use } }
  },

  enrolment: defineEnrolment({
    start: builtIn(z.object({})),
    async begin(ctx, { account }) {
      const { rpID, rpName } = await relyingParty(ctx, account.domain)
      const options = await (await library()).generateRegistrationOptions({
        rpID,
        rpName,
        userID: Uint8Array.from(base64url.decode(account.handle)),
        userName: account.name,
        userDisplayName: account.name,
        timeout: CODE_LIFETIME_MS,
        excludeCredentials: descriptors(account),
        authenticatorSelection: { residentKey: 'preferred', userVerification: 'preferred' },
      })
      return { state: options.challenge, fields: { options } }
    },
    answer: builtIn(
      z.object({ credential: credentialWith({ clientDataJSON: bytes, attestationObject: bytes, transports }) }),
    ),
    async confirm(ctx, { account, input, state }) {
      const options = { ...(await expectations(ctx, state)), response: input.credential }
      const result = await (await library()).verifyRegistrationResponse(options).catch(() => undefined)
      if (!result?.verified) return undefined
      const { id, publicKey, counter, transports } = result.registrationInfo.credential
      if (descriptors(account).some((known) => known.id === id)) return undefined
      const data = { id, publicKey: base64url.encode(publicKey), counter, transports }
      return { data, multiFactor: result.registrationInfo.userVerified }
    },
  }),
})
