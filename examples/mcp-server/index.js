// An MCP server that keeps each user's notes. docs/mcp.md says how to run it.
import { serve } from '@hono/node-server'
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js'
import { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js'
import { Hono } from 'hono'
import { cors } from 'hono/cors'
import { requireToken, serveMetadata } from 'postern-sdk/verify'
import * as z from 'zod'

const { ISSUER = 'http://localhost:8787', PORT = 4100 } = process.env
const api = { issuer: ISSUER, audience: `http://localhost:${PORT}/mcp`, scope: 'notes' }

const notes = new Map()
const text = (line) => ({ content: [{ type: 'text', text: line }] })

function toolsFor(userId) {
  const server = new McpServer({ name: 'notes', version: '1.0.0' })
  const own = notes.get(userId) ?? []
  server.registerTool('list_notes', { description: 'Lists your notes' }, () => text(own.join('\n')))
  server.registerTool('add_note', { description: 'Adds a note', inputSchema: { note: z.string() } }, ({ note }) => {
    notes.set(userId, [...(notes.get(userId) ?? []), note])
    return text('Added.')
  })
  return server
}

const app = new Hono()
  .use(serveMetadata(api))
  // A client in a browser must be able to read the refusal that tells it where to log in.
  .use(cors({ exposeHeaders: ['WWW-Authenticate'] }))
  // With `introspect`, a withdrawn consent shuts the client out at once.
  .use('/mcp', requireToken({ ...api, introspect: true }))
  .post('/mcp', async (c) => {
    const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true })
    await toolsFor(c.var.claims.sub).connect(transport)
    return transport.handleRequest(c.req.raw)
  })
  .all('/mcp', (c) => c.body(null, 405, { allow: 'POST' }))

serve({ fetch: app.fetch, hostname: '127.0.0.1', port: Number(PORT) }, () => {
  console.log(`The MCP server is at ${api.audience}`)
})
