import { email as emailAddress, nameKey } from '../../platform/text.ts'
import { displayName } from '../users/profile.ts'
import { badAnswer, notAdmitted } from './failures.ts'
import { issuerOf } from './issuer.ts'
import type { Connection } from './kind.ts'
import type { Profile, Subject } from './provider.ts'

/** Who a provider says has logged in. */
export interface Identity extends Subject {
  /** Other keys under which an import may have stored this identity. Only Entra has any. */
  aliases?: Subject[]
  /** Only if the provider can be trusted for it. */
  email?: string
  displayName?: string
  /** Whether the provider checked a second factor, and the connection trusts it to. */
  mfa: boolean
}

/** OpenID Connect Core 1.0, section 2. A space at the end is refused, since MySQL may ignore it when it compares. */
const SUBJECT = /^[\x20-\x7e]{0,254}[\x21-\x7e]$/

/** An address that changes when it is normalised is not the mailbox that the provider verified. */
function usableEmail(given: unknown): string | undefined {
  const { data } = emailAddress.safeParse(given)
  return data === given ? data : undefined
}

/** Applies the connection's own rules to what its provider said. */
export function admit(connection: Connection, profile: Profile): Identity {
  const { subject, issuer = issuerOf(connection), amr } = profile
  if (!SUBJECT.test(subject)) throw badAnswer(connection, 'the subject is not up to 255 ASCII characters')
  const email = usableEmail(profile.email)
  const home = profile.organisation ?? email?.split('@')[1]
  const isHome = (domain: string): boolean => home !== undefined && nameKey(`a@${domain}`) === nameKey(`a@${home}`)
  if (connection.emailDomains && !connection.emailDomains.some(isHome)) {
    throw notAdmitted(connection, home ? 'the user is outside emailDomains' : 'emailDomains needs a trusted email')
  }
  return {
    issuer,
    subject,
    aliases: profile.aliases?.filter((alias) => alias.issuer !== issuer || alias.subject !== subject),
    email,
    displayName: displayName.safeParse(profile.name).data,
    mfa: connection.trustMfa && Array.isArray(amr) && amr.includes('mfa'),
  }
}
