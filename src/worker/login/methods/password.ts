import * as z from 'zod'
import { PASSWORD } from '../../core/users/factors.ts'
import { upgradeHash, verifyPassword } from '../../core/users/passwords.ts'
import * as text from '../../platform/text.ts'
import { defineMethod } from './method.ts'

export const password = defineMethod({
  name: PASSWORD,
  amr: 'pwd',
  input: z.object({ user: z.object({ password: text.password }) }),

  async check(ctx, { account, input: { user } }) {
    if (!(await verifyPassword(ctx, user.password, account.passwordHash))) return undefined
    return { userId: account.id, afterwards: () => upgradeHash(ctx, account, user.password) }
  },

  decoy: (ctx, { user }) => verifyPassword(ctx, user.password, null),
})
