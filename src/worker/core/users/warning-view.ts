import * as z from 'zod'

export const CHECKS = ['rules', 'phone'] as const

export type CheckName = (typeof CHECKS)[number]

export const warningView = z.object({
  userId: z.string(),
  name: z.string(),
  domain: z.string(),
  checks: z.array(z.enum(CHECKS)),
  causes: z.array(z.string()).describe('A sentence for each check'),
  signs: z.array(z.string()).describe('Reasons to look here first: `admin`, `factor.removed`, `user.changed`'),
})

export type WarningView = z.output<typeof warningView>
