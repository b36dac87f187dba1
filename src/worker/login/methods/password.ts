import * as z from 'zod/mini'
import { PASSWORD } from '../../core/users/factors.ts'
import { upgradeHash, verifyPassword } from '../../core/users/passwords.ts'
import { described } from '../../platform/schema.ts'
import * as text from '../../platform/text.ts'
import { builtIn, defineMethod } from './method.ts'

const user = z
  .object({
    password: z.optional(text.password),
    originalPwd: described(z.catch(z.optional(text.password), undefined), 'Another name for password'),
  })
  .check(z.refine((fields) => fields.password ?? fields.originalPwd, { path: ['password'], error: 'is required' }))

const typedBy = (fields: z.output<typeof user>): string => fields.password ?? fields.originalPwd ?? ''

export const password = defineMethod({
  name: PASSWORD,
  amr: 'pwd',
  input: builtIn(z.object({ user })),
  firstFactors: (_ctx, { passwordHash }) => (passwordHash ? [{ way: PASSWORD }] : []),

  async check(ctx, { account, input }) {
    const typed = typedBy(input.user)
    if (!(await verifyPassword(ctx, typed, account.passwordHash))) return undefined
    return { userId: account.id, afterwards: () => upgradeHash(ctx, account, typed) }
  },

  decoy: (ctx, input) => verifyPassword(ctx, typedBy(input.user), null),
})
