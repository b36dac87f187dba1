// A static site whose /members folder needs a login. docs/mounting.md says how to run it.
import { oidcAuthMiddleware, revokeSession } from '@hono/oidc-auth'
import { Hono } from 'hono'

const requireLogin = oidcAuthMiddleware()

export default new Hono()
  // The middleware sends a visitor to log in, and takes the answer at /callback.
  .use('/members/*', requireLogin)
  .get('/callback', requireLogin)
  .post('/logout', async (c) => {
    await revokeSession(c)
    // Postern's own session must end too, or the next visit would log in again without a word.
    const query = new URLSearchParams({
      client_id: c.env.OIDC_CLIENT_ID,
      post_logout_redirect_uri: new URL('/', c.req.url).href,
    })
    return c.redirect(`${c.env.OIDC_ISSUER}/oauth/logout?${query}`, 303)
  })
  .get('*', async (c) => {
    const file = await c.env.ASSETS.fetch(c.req.raw)
    // A copy, so that the middleware can mark it as private.
    return new Response(file.body, file)
  })
