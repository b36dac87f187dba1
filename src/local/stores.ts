import { type Handler, serve } from './http.ts'
import type { Engine } from './planetscale/engine.ts'
import { planetscaleGateway } from './planetscale/gateway.ts'
import { randomSecret } from './secrets.ts'
import { connectRedis } from './upstash/connection.ts'
import { upstashGateway } from './upstash/gateway.ts'

/** A store behind its gateway. */
export interface Store<Name extends string> extends AsyncDisposable {
  handler: Handler
  /** The variables that point a Worker at it. */
  variables: Record<Name, string>
}

/** Serves PlanetScale's API over the MySQL server at `url`, or else the embedded one in `folder` or in memory. */
export async function startDatabase(where: { url?: string; folder?: string }): Promise<Store<'DATABASE_URL'>> {
  const engine = where.url
    ? await (await import('./planetscale/server.ts')).serverEngine(where.url)
    : await (await import('./planetscale/embedded.ts')).embeddedEngine(where.folder)
  return serveDatabase(engine)
}

/** Serves PlanetScale's API over an engine, which ends with the store. */
export function serveDatabase(engine: Engine): Promise<Store<'DATABASE_URL'>> {
  const credentials = `postern:${randomSecret()}`
  return behindGateway(engine, planetscaleGateway(engine, credentials), (url) => ({
    DATABASE_URL: url.replace('//', `//${credentials}@`),
  }))
}

/** Serves Upstash's API over the Redis server at `url`, or else an embedded one. */
export async function startRedis(url?: string): Promise<Store<'UPSTASH_REDIS_REST_URL' | 'UPSTASH_REDIS_REST_TOKEN'>> {
  const redis = await connectRedis(url)
  const token = randomSecret()
  return behindGateway(redis, upstashGateway(redis, token), (url) => ({
    UPSTASH_REDIS_REST_URL: url,
    UPSTASH_REDIS_REST_TOKEN: token,
  }))
}

async function behindGateway<Name extends string>(
  backend: AsyncDisposable,
  handler: Handler,
  variables: (url: string) => Record<Name, string>,
): Promise<Store<Name>> {
  const server = await serve(handler)
  return {
    handler,
    variables: variables(server.url),
    async [Symbol.asyncDispose]() {
      await server[Symbol.asyncDispose]()
      await backend[Symbol.asyncDispose]()
    },
  }
}
