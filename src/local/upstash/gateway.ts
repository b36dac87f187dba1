import { ErrorReply } from '@redis/client'
import { type Call, type Handler, json } from '../http.ts'
import { BadCommand, toRedisCommand } from './commands.ts'
import type { RedisConnection } from './connection.ts'

type Outcome = { result: unknown } | { error: string }

/** Upstash's REST API in front of a Redis. */
export function upstashGateway(redis: RedisConnection, token: string): Handler {
  let calls = 0

  async function run(sent: unknown): Promise<unknown> {
    return redis.send(toRedisCommand(sent))
  }

  async function transaction(commands: string[][]): Promise<unknown[]> {
    const replies = await Promise.all([['MULTI'], ...commands, ['EXEC']].map(redis.send))
    return replies.at(-1) as unknown[]
  }

  async function answer(call: Call, path: string): Promise<Outcome | Outcome[]> {
    const encoding = call.headers['upstash-encoding'] === 'base64' ? 'base64' : 'utf8'
    const outcome = (reply: unknown): Outcome =>
      reply instanceof Error ? { error: reply.message } : { result: encode(reply, encoding) }

    if (path === '/multi-exec') return (await transaction(parseList(call).map(toRedisCommand))).map(outcome)
    if (path === '/pipeline') {
      const replies = parseList(call).map((command) => run(command).catch(onlyRefusals))
      return (await Promise.all(replies)).map(outcome)
    }
    if (path === '/') return outcome(await run(parseList(call)))
    return outcome(await run([...path.slice(1).split('/').map(decodeURIComponent), ...(call.body ? [call.body] : [])]))
  }

  return async (call) => {
    const { pathname, searchParams } = new URL(`http://gateway${call.path}`)
    if (!['HEAD', 'GET', 'POST', 'PUT'].includes(call.method)) return json(405, { error: 'Method Not Allowed' })
    if (call.headers.authorization !== `Bearer ${token}` && searchParams.get('_token') !== token) {
      return json(401, { error: 'WRONGPASS invalid or missing auth token' })
    }
    // There is no replica to catch up, so a token that comes back needs no action.
    const headers = { 'upstash-sync-token': (++calls).toString(16) }
    try {
      return json(200, await answer(call, pathname), headers)
    } catch (error) {
      return isRefusal(error)
        ? json(400, { error: error.message }, headers)
        : json(503, { error: 'Redis is unreachable' })
    }
  }
}

function parseList(call: Call): unknown[] {
  try {
    const list = JSON.parse(call.body)
    if (Array.isArray(list) && list.length > 0) return list
  } catch {}
  throw new BadCommand('ERR failed to parse command')
}

function isRefusal(error: unknown): error is Error {
  return error instanceof ErrorReply || error instanceof BadCommand || error instanceof URIError
}

function onlyRefusals(error: unknown): Error {
  if (isRefusal(error)) return error
  throw error
}

function encode(reply: unknown, encoding: 'base64' | 'utf8'): unknown {
  if (Array.isArray(reply)) return reply.map((item) => encode(item, encoding))
  if (Buffer.isBuffer(reply)) return reply.toString(encoding)
  return typeof reply === 'string' && reply !== 'OK' ? Buffer.from(reply).toString(encoding) : reply
}
