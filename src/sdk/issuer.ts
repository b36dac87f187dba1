/** The issuer as its tokens spell it: with its path, if it has one, and no slash at the end. */
export function issuerOf(given: string): string {
  if (!/^https?:\/\//.test(given)) throw new TypeError('issuer must be the URL of the login service.')
  const { origin, pathname } = new URL(given)
  return origin + pathname.replace(/\/+$/, '')
}
