import * as z from 'zod/mini'

export const origin = z
  .string()
  .check(
    z.refine(
      (text) => /^https?:/.test(text) && URL.parse(text)?.origin === text,
      'must look like https://example.com, with no path or wildcard',
    ),
  )

const encoded = z.regex(/^[\x21-\x7e]+$/, 'must be percent-encoded')
const noFragment = z.refine<string>((uri) => !uri.includes('#'), 'must not have a fragment')

export const redirectUri = z.url('must be a whole URL, such as https://example.com/back, with no wildcard').check(
  z.maxLength(2000),
  encoded,
  noFragment,
  z.refine((uri) => !/^(javascript|data|vbscript|blob|file):/i.test(uri), 'must not use that scheme'),
)

/** RFC 8707, section 2. */
export const resourceUri = z
  .url('must be a whole URL, such as https://api.example.com')
  .check(z.maxLength(255), encoded, noFragment)

/** A URL that the service posts to. */
export const endpointUrl = z
  .url({ protocol: /^https?$/, error: 'must be a whole URL, such as https://example.com/hook' })
  .check(
    z.maxLength(2000),
    noFragment,
    z.refine((url) => !/^[^/]*\/\/[^/?]*@/.test(url), 'must not have a user name or password'),
  )

/** Forms that the schemas above let through, and at which no login can ever arrive. An app's own scheme is not one. */
const UNWORKABLE: [form: RegExp, cause: string][] = [
  [/^[^?]*[*{}<>]|\*$|^[^/]+\/\/[^/?]*%2a/i, 'must not have a wildcard or placeholder, as it is matched exactly'],
  [/^(localhost:|[^:]+:\d+([/?]|$))/i, 'must begin with http:// or https://'],
  [/^(?!https?:)(h+t+p+s*|h+t+s|ttps?|htpps?):/i, 'must begin with http:// or https://'],
  [/^https?:(?!\/\/(?!https?[:/])[^/])/i, 'must have // and a host after its scheme'],
  [/^(about|chrome|ftp|mailto|sms|tel|urn|view-source|wss?):/i, 'must not use that scheme'],
  [/^[^?]*[,;]https?:\/\//i, 'must be one URI, not a list'],
  [/^https?:\/\/[^/?]*:0+([/?]|$)/i, 'must not have port 0; on loopback, leave the port out to allow any'],
]

/** Why a well-formed redirect URI or origin can never work, if that is so. */
export const whyUnworkable = (uri: string): string | undefined => UNWORKABLE.find(([form]) => form.test(uri))?.[1]
