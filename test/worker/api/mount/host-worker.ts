// An operator's app with Postern in it. `x-way` says how it is mounted, and `x-env` replaces variables.
import { Hono } from 'hono'
import { mount } from 'hono/mount'
import { createApp } from '../../../../src/index.ts'

const postern = createApp()
const forward = (c) => postern.fetch(c.req.raw, c.env, c.executionCtx)

const mountings = {
  'route at the root': (app) => app.route('/', postern),
  'route at the path': (app, path) => app.route(path, postern),
  mount: (app, path) => app.all(`${path}/*`, mount(postern.fetch)),
  all: (app, path) => app.all(`${path}/*`, forward),
  'after a middleware that reads the body': (app) => app.use((c, next) => c.req.text().then(next)).route('/', postern),
}

/** Its routes come after Postern, and two have names that Postern has too. */
const host = (way, path) =>
  mountings[way](new Hono(), path)
    .all('/login', (c) => c.text('the host'))
    .all('/admin/users', (c) => c.text('the host'))
    .all(`${path}ors`, (c) => c.text('the host'))
    .all('/shop', (c) => c.html('<!doctype html><title>Shop</title><a href="/shop">the host</a>'))
    .all('/broken', () => Promise.reject(new Error('broken')))
    .notFound((c) => c.text('not at the host', 404))
    .onError((_, c) => c.text('the host failed', 500))

const extended = createApp()
  .get('/mine', (c) => c.text(c.var.ctx.config.ISSUER))
  .notFound((c) => c.text('not mine', 404))
  .onError((_, c) => c.text('my error', 418))

export default {
  fetch(request, env, context) {
    const way = request.headers.get('x-way') ?? 'route at the root'
    const changes = request.headers.get('x-env')
    const app = { alone: postern, extended }[way] ?? host(way, request.headers.get('x-at') ?? '/my/auth')
    return app.fetch(request, changes ? { ...env, ...JSON.parse(changes) } : env, context)
  },
}
