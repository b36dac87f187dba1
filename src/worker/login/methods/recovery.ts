import * as z from 'zod/mini'
import { type FactorDraft, RECOVERY } from '../../core/users/factors.ts'
import { hex, randomBytes, sha256 } from '../../platform/crypto.ts'
import { builtIn, defineMethod } from './method.ts'
import { passcodeBlock } from './passcode.ts'

/** Crockford's base32, which leaves out the letters that look like digits. 24 characters carry 120 bits. */
const ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz'

const drawCode = (): string => Array.from(randomBytes(24), (byte) => ALPHABET[byte % 32]).join('')

const digestOf = async (code: string): Promise<string> =>
  hex(await sha256(code.toLowerCase().replaceAll('o', '0').replace(/[il]/g, '1')))

/** Ten codes to show once, and the factor that holds their digests. */
export async function issueRecoveryCodes(): Promise<{ codes: string[]; draft: FactorDraft }> {
  const codes = Array.from({ length: 10 }, drawCode)
  return {
    codes: codes.map((code) => code.replace(/.{4}(?!$)/g, '$&-')),
    draft: { method: RECOVERY, data: await Promise.all(codes.map(digestOf)) },
  }
}

export const recovery = defineMethod({
  name: RECOVERY,
  amr: 'otp',
  input: builtIn(passcodeBlock),
  stored: builtIn(z.object({ data: z.array(z.hash('sha256')).check(z.maxLength(10)) })),

  async check(_ctx, { account, factors, input }) {
    const digest = await digestOf(input.user.passcode)
    const factor = factors.find(({ data }) => data.includes(digest))
    const use = (left: string[]) => (left.includes(digest) ? left.filter((other) => other !== digest) : undefined)
    return factor && { userId: account.id, spend: { factorId: factor.id, use } }
  },
})
