import * as z from 'zod/mini'
import { oncePer } from './memo.ts'

/** The path has only characters that need no escaping in a URL, a cookie or a page. */
export const issuerUrl = z.pipe(
  z
    .url({ protocol: /^https?$/ })
    .check(
      z.regex(
        /^https?:\/\/[^/\\?#@]+(\/(?!\.\.?(\/|$))[\w.~-]+)*\/?$/,
        'must be an origin, or an origin and a plain path such as /auth',
      ),
    ),
  z.transform((url) => new URL(url).href.replace(/\/$/, '')),
)

/** The path of an `ISSUER` as it was set: empty at the root of an origin, and undefined if it is missing or malformed. */
export function pathOfIssuer(issuer: unknown): string | undefined {
  const { data } = issuerUrl.safeParse(issuer)
  return data?.slice(new URL(data).origin.length)
}

/** The issuer's parts. Browsers compare the origin, and tokens name the whole. */
export const issuerParts = oncePer(({ ISSUER }: { ISSUER: string }) => {
  const { origin, hostname } = new URL(ISSUER)
  return { origin, hostname, path: ISSUER.slice(origin.length) }
})

/** What follows `base` in a path, if the path is there or below. */
export function pathBelow(base: string, path: string): string | undefined {
  if (path === base) return '/'
  return path.startsWith(`${base}/`) ? path.slice(base.length) : undefined
}
