// The service's code knows only its own paths, such as /ui/login. Under an issuer with a path, that path is taken off
// each request here, and put before the paths in each reply.

/** The request, with that many segments taken off the `start` or the `end` of its path. */
export function shortened(request: Request, { start = 0, end = 0 }): Request {
  if (start + end === 0) return request
  const url = new URL(request.url)
  const segments = url.pathname.split('/').slice(1)
  url.pathname = `/${segments.slice(start, segments.length - end).join('/')}`
  return new Request(url, request)
}

/** Only a page's own markup can match, since JSX escapes each quotation mark in text and in values. */
const LINK = /([ -](?:href|src|action|formaction)=")(?=\/(?!\/))/g
const IN_HEADERS = { location: /^()(?=\/(?!\/))/, refresh: /(; url=)(?=\/(?!\/))/ }

/** The reply, with `prefix` before each path that it redirects to, and before each that its page links or posts to. */
export async function prefixed(reply: Response, prefix: string): Promise<Response> {
  const isPage = reply.body !== null && reply.headers.get('content-type')?.startsWith('text/html')
  const moved = new Response(isPage ? (await reply.text()).replace(LINK, `$1${prefix}`) : reply.body, reply)
  for (const [name, pattern] of Object.entries(IN_HEADERS)) {
    const value = moved.headers.get(name)
    if (value) moved.headers.set(name, value.replace(pattern, `$1${prefix}`))
  }
  return moved
}
