// A Worker with one more login method: a key fob that shows its next code at the press of a button (HOTP, RFC 4226).
import { HOTP } from 'otpauth'
import { createApp, defineEnrolment, defineMethod, openSecret, scheduled } from 'postern'
import * as z from 'zod'

const seed = z.object({ secret: z.string().regex(/^[A-Z2-7]{32}$/) })
const answer = z.object({ passcode: z.string().regex(/^\d{6}$/) })

/** The counter after this code, if it is one of the next ten. */
function advance(secret: string, token: string, counter: number): number | undefined {
  const ahead = new HOTP({ secret }).validate({ token, counter, window: 9 })
  return ahead === null || ahead < 0 ? undefined : counter + ahead + 1
}

const fob = defineMethod({
  name: 'fob',
  amr: 'otp',
  input: z.object({ user: answer }),
  stored: seed.extend({ data: z.int() }),
  async check(ctx, { account, factors: [factor], input }) {
    if (!factor) return undefined
    const secret = await openSecret(ctx, account, factor)
    const use = (counter: number) => advance(secret, input.user.passcode, counter)
    return use(factor.data) ? { userId: account.id, spend: { factorId: factor.id, use } } : undefined
  },
  enrolment: defineEnrolment({
    limit: 1,
    start: seed,
    begin: async (_ctx, { input }) => ({ state: input.secret }),
    answer,
    async confirm(_ctx, { input, state: secret }) {
      const data = advance(secret, input.passcode, 0)
      return data ? { secret, data } : undefined
    },
  }),
})

export default { fetch: createApp({ methods: [fob] }).fetch, scheduled }
