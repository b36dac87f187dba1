// Keeps a copy of Postern's users, and lists their names at /users. docs/webhooks.md says how to run it.
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { Webhook } from 'standardwebhooks'

const { SIGNING_SECRET, PORT = 4100 } = process.env
if (!SIGNING_SECRET) throw new Error('Set SIGNING_SECRET to the secret that "postern webhooks create" showed.')
const webhook = new Webhook(SIGNING_SECRET)

// By user id. A real app keeps this in its database.
const copies = new Map()

function apply({ type, data }) {
  if (!type.startsWith('user.')) return
  // An event can come twice, or after a later one. Its id tells which is newer.
  const eventId = Number(data.id)
  if (eventId <= (copies.get(data.userId)?.eventId ?? 0)) return
  // A deleted user keeps an entry, so that a late user.changed cannot bring them back.
  copies.set(data.userId, { eventId, user: type === 'user.deleted' ? undefined : data.user })
  console.log(type, JSON.stringify(data.user.name))
}

const server = createServer(async (request, response) => {
  if (request.method === 'GET' && request.url === '/users') {
    const names = [...copies.values()].flatMap(({ user }) => user?.name ?? [])
    return response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(names))
  }
  let event
  try {
    // The signature covers the exact text, so check it before any parsing.
    event = webhook.verify(await text(request), request.headers)
  } catch {
    return response.writeHead(401).end()
  }
  apply(event)
  // Answer only once the change is stored. Postern sends it again until it gets a 2xx.
  response.writeHead(204).end()
})

server.listen(Number(PORT), '127.0.0.1', () => console.log(`Listening at http://127.0.0.1:${server.address().port}`))
