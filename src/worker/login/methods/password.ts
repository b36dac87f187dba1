import * as z from 'zod'
import { PASSWORD } from '../../core/users/factors.ts'
import { upgradeHash, verifyPassword } from '../../core/users/passwords.ts'
import * as text from '../../platform/text.ts'
import { defineMethod } from './method.ts'

const user = z
  .object({
    password: text.password.optional(),
    originalPwd: text.password.optional().catch(undefined).describe('Another name for password'),
  })
  .refine((fields) => fields.password ?? fields.originalPwd, { path: ['password'], error: 'is required' })

const typedBy = (fields: z.output<typeof user>): string => fields.password ?? fields.originalPwd ?? ''

export const password = defineMethod({
  name: PASSWORD,
  amr: 'pwd',
  input: z.object({ user }),
  firstFactors: (_ctx, { passwordHash }) => (passwordHash ? [{ way: PASSWORD }] : []),

  async check(ctx, { account, input }) {
    const typed = typedBy(input.user)
    if (!(await verifyPassword(ctx, typed, account.passwordHash))) return undefined
    return { userId: account.id, afterwards: () => upgradeHash(ctx, account, typed) }
  },

  decoy: (ctx, input) => verifyPassword(ctx, typedBy(input.user), null),
})
