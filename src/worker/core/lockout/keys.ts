/** Lockout's keys in Redis. Every one has an expiry. */
export const keys = {
  /** A hash: `attempts`, `next` once locked, and under `for:<subject>` the share of each account. */
  address: (network: string): string => `auth:ip:${network}`,
  /**
   * A hash: `failures` since the last lock, the number of `locks`, the running one's `until`, and `forgetAt`. Just after
   * a reset, `void` is the credential version that it replaced.
   */
  account: (subject: string): string => `auth:account:${subject}`,
  /** The same, for the second factor of a password reset. */
  reset: (subject: string): string => `auth:reset:${subject}`,
  /**
   * A sorted set of the networks from which the account logged in, each scored by when it lapses. It may also have the
   * member `kept`, scored by a time until which the key is sure to last.
   */
  knownAddresses: (subject: string): string => `auth:familiar:${subject}`,
  /** The two places of a reservation. Each holds its token. */
  reservedAddress: (network: string): string => `auth:reserved:ip:${network}`,
  reservedAccount: (subject: string): string => `auth:reserved:account:${subject}`,
  /** The wrong answers to one challenge. */
  tries: (challengeId: string): string => `auth:tries:${challengeId}`,
  /** A sorted set of the address, account and reset keys that are locked, each scored by when its lock ends. */
  locks: 'auth:locks',
}

/** Whom failures count against: an account by its id, or a name that matches none. */
export const subjects = {
  user: (id: string): string => `user:${id}`,
  unknown: (fingerprint: string): string => `name:${fingerprint}`,
}
