import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type IncomingHttpHeaders } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'

export const LOOPBACK = '127.0.0.1'

export interface Call {
  method: string
  /** With its query string. */
  path: string
  headers: IncomingHttpHeaders
  body: string
}

export interface Reply {
  status: number
  headers: Record<string, string>
  body: string
}

export type Handler = (call: Call) => Promise<Reply>

export interface Server extends AsyncDisposable {
  port: number
  url: string
}

/** Serves a handler on loopback. If the handler throws, the connection is dropped, as by a failing network. */
export async function serve(handler: Handler, port = 0): Promise<Server> {
  // No idle timeout: closing a kept connection just as workerd reuses it would look like an outage.
  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    try {
      const { method = 'GET', url: path = '/', headers } = request
      const reply = await handler({ method, path, headers, body: await text(request) })
      response.writeHead(reply.status, reply.headers).end(reply.body)
    } catch {
      response.destroy()
    }
  })
  await once(server.listen(port, LOOPBACK), 'listening')
  const bound = (server.address() as AddressInfo).port
  return {
    port: bound,
    url: `http://${LOOPBACK}:${bound}`,
    async [Symbol.asyncDispose]() {
      server.close().closeAllConnections()
      await once(server, 'close')
    },
  }
}

export function json(status: number, value: unknown, headers: Record<string, string> = {}): Reply {
  return { status, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(value) }
}

/**
 * Checks that a port is free and returns it; 0 picks one. That one lies below the ephemeral ports, which the system
 * could give to any other socket before the caller binds it.
 */
export async function freePort(port = 0): Promise<number> {
  for (let tries = 1; ; tries++) {
    try {
      const probe = await serve(async () => json(503, {}), port || randomInt(20_000, 32_768))
      await probe[Symbol.asyncDispose]()
      return probe.port
    } catch (error) {
      if (port || tries === 20) throw error
    }
  }
}
