import { DAY } from '../../platform/time.ts'
import type { Policy } from '../settings/policy.ts'
import type { Account } from './table.ts'

/** The `passwordChangedAt` of a password that its owner did not choose, and must replace whatever the policy says. */
export const TEMPORARY = -1

export const isPasswordExpired = ({ passwordChangedAt }: Account, { passwordPeriod }: Policy, now: number): boolean =>
  passwordChangedAt === TEMPORARY || (passwordPeriod > 0 && now >= passwordChangedAt + passwordPeriod * DAY)
