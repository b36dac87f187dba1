const PREFIX = 'client:'

/** The `sub` of a service's token. No user may have it as an id at the same time (RFC 9700, section 4.15). */
export const serviceSubject = (clientId: string): string => PREFIX + clientId

/** The client whose service would have this subject. */
export const clientOfSubject = (sub: string): string | undefined =>
  sub.startsWith(PREFIX) ? sub.slice(PREFIX.length) : undefined
