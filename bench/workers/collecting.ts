// Postern, with a route that runs a full garbage collection. workerd's inspector can force one only by taking a
// snapshot, which more than doubles the size of the process.
import postern from '../../src/index.ts'

export default {
  fetch(...[request, ...rest]: Parameters<typeof postern.fetch>): Response | Promise<Response> {
    if (!request.url.endsWith('/collect-garbage')) return postern.fetch(request, ...rest)
    globalThis.gc?.()
    return new Response(null, { status: globalThis.gc ? 200 : 500 })
  },
}
