import { createClient, RESP_TYPES } from '@redis/client'

export interface RedisConnection extends AsyncDisposable {
  /** Bulk strings come back as Buffers. Commands sent in one tick reach the server with none between them. */
  send(command: string[]): Promise<unknown>
}

/** Connects to the Redis at `url`, or else to an embedded one that lives in this process's memory. */
export async function connectRedis(url?: string): Promise<RedisConnection> {
  const embedded = url ? undefined : await (await import('js-redis-server')).createRedisMock()
  let connected = false
  try {
    const client = createClient({
      url: url ?? embedded?.url,
      RESP: 2,
      // A command fails at once while the server is away, instead of running late when it is back.
      disableOfflineQueue: true,
      socket: { reconnectStrategy: () => connected && 200 },
    })
    await client.on('error', () => {}).connect()
    connected = true
    return {
      send: (command) => client.sendCommand(command, { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } }),
      async [Symbol.asyncDispose]() {
        client.destroy()
        await embedded?.close()
      },
    }
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException
    throw new Error(`Cannot use the Redis at REDIS_URL: ${message || code}`)
  }
}
