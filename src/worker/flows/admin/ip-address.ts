import * as z from 'zod'
import { readAddress } from '../../core/lockout/address.ts'

/** Any spelling of an IP address. */
export const ipAddress = z.string().transform((text, check) => {
  const address = readAddress(text.trim().replace(/\/64$/, ''))
  if (!address) check.addIssue({ code: 'custom', message: 'is not an IP address' })
  return address ?? z.NEVER
})
