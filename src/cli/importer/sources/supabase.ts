import { dig, toJson } from '../cells.ts'
import type { Source } from './source.ts'

const OWN_COLUMNS = ['instanceid', 'aud', 'emailconfirmedat', 'phoneconfirmedat', 'banneduntil']

/** The table `auth.users`. */
export const supabase: Source = {
  title: 'Supabase users',
  recognises: (has) => has('rawappmetadata') || (has('encryptedpassword') && OWN_COLUMNS.some(has)),
  adapt(cells) {
    // `role` is the PostgreSQL role, the same for everyone; and users can write raw_user_meta_data themselves.
    const metadata = toJson(cells.at('rawappmetadata'), 'raw_app_meta_data')
    cells.set('roles', dig(metadata, 'roles') ?? dig(metadata, 'role') ?? cells.at('roles'))
    cells.set('phone', withPlus(cells.text('phone')))
  },
  omits: {
    key: 'factortype',
    warning:
      'Supabase keeps second factors in auth.mfa_factors. Without --join mfa_factors.csv, no account keeps its MFA.',
  },
}

/** Supabase stores international numbers without their plus. */
export function withPlus(phone: string | undefined): string | undefined {
  return phone?.replace(/^(?=[1-9]\d+$)/, '+')
}
