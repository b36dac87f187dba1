import * as z from 'zod/mini'
import { openSecret, TOTP } from '../../core/users/factors.ts'
import { SECOND } from '../../platform/time.ts'
import { builtIn, defineEnrolment, defineMethod } from './method.ts'
import { passcodeAnswer, passcodeBlock } from './passcode.ts'

const STEP_MS = 30 * SECOND

/** Base32 in any case, spaced or padded. 16 characters, or 80 bits, is the shortest in common use. */
export const totpSecret = z.string().check(
  z.overwrite((text) =>
    text
      .replace(/[\s-]/g, '')
      .replace(/={1,8}$/, '')
      .toUpperCase(),
  ),
  z.regex(/^[A-Z2-7]{16,256}$/, 'must be 16 to 256 characters of base32'),
)

/** The time step of a code, allowing one step of drift either way. */
async function stepOf(secret: string, token: string, timestamp: number): Promise<number | undefined> {
  if (!/^\d{6}$/.test(token)) return undefined
  const otpauth = await import('otpauth')
  const drift = new otpauth.TOTP({ secret }).validate({ token, timestamp, window: 1 })
  return drift === null ? undefined : Math.floor(timestamp / STEP_MS) + drift
}

/** Keeps the latest steps that were used. Any step before those is refused, whatever a slow request's clock said. */
function useStep(used: number[] | null, step: number): number[] | undefined {
  const oldest = Math.max(step, ...(used ?? [])) - 3
  if (used?.includes(step) || step < oldest) return undefined
  return [...(used ?? []), step].filter((other) => other >= oldest)
}

/** RFC 6238 with SHA-1, 6 digits and 30 seconds, which every authenticator app speaks. */
export const totp = defineMethod({
  name: TOTP,
  amr: 'otp',
  input: builtIn(passcodeBlock),
  stored: builtIn(z.object({ data: z.nullable(z.array(z.int()).check(z.maxLength(8))), secret: totpSecret })),

  async check(ctx, { account, factors, input }) {
    for (const factor of factors) {
      const step = await stepOf(await openSecret(ctx, account, factor), input.user.passcode, ctx.now())
      if (step === undefined) continue
      return { userId: account.id, spend: { factorId: factor.id, use: (used) => useStep(used, step) } }
    }
    return undefined
  },

  enrolment: defineEnrolment({
    start: builtIn(z.object({})),
    async begin(ctx, { account }) {
      const [otpauth, { renderSVG }, brand] = await Promise.all([
        import('otpauth'),
        import('uqr'),
        import('../../core/settings/brand.ts').then(({ brandOf }) => brandOf(ctx, account.domain)),
      ])
      const secret = new otpauth.Secret({ size: 20 }).base32
      // A colon parts the issuer from the label, and a QR code holds only so much.
      const part = (text: string): string => [...text.replaceAll(':', ' ')].slice(0, 48).join('').toWellFormed()
      const issuer = part(brand.name)
      const uri = new otpauth.TOTP({ issuer, label: part(account.name), secret }).toString()
      return { state: secret, fields: { secret, uri, qr: `data:image/svg+xml;base64,${btoa(renderSVG(uri))}` } }
    },
    answer: builtIn(passcodeAnswer),
    async confirm(ctx, { input, state: secret }) {
      const step = await stepOf(secret, input.passcode, ctx.now())
      return step === undefined ? undefined : { secret, data: [step] }
    },
  }),
})
