// The service with one custom method, which takes a passcode.
import * as z from 'zod'
import { createApp, defineEnrolment, defineMethod, openSecret } from '../../src/index.ts'

const passcode = z.object({ passcode: z.string() })

const pin = defineMethod({
  name: 'pin',
  amr: 'pin',
  input: z.object({ user: passcode }),
  check: async (ctx, { account, factors, input }) =>
    (await openSecret(ctx, account, factors[0])) === input.user.passcode ? { userId: account.id } : undefined,
  enrolment: defineEnrolment({
    start: z.object({}),
    begin: async () => ({ state: null }),
    answer: passcode,
    confirm: async (_ctx, { input }) => ({ secret: input.passcode }),
  }),
})

export default { fetch: createApp({ methods: [pin] }).fetch }
