import { Redis as Upstash } from '@upstash/redis/cloudflare'
import type { Config } from './config.ts'
import { STORE_TIMEOUT_MS, withDeadline } from './deadline.ts'
import { ApiError } from './errors.ts'

type Argument = string | number
type Pipeline = ReturnType<Upstash['pipeline']>

export interface Redis {
  command<T>(name: string, ...args: Argument[]): Promise<T>
  /** Plain EVAL: EVALSHA would cost a further round trip whenever the server has forgotten the script. */
  script<T>(source: string, keys: string[], args: Argument[]): Promise<T>
  /** Runs the commands in order, in one request. Other clients' commands may come between them. */
  pipeline(fill: (commands: Pipeline) => void): Promise<unknown[]>
  /** Makes this isolate's later reads wait for a replica that has this request's writes. */
  holdWrites(): void
}

let isolateSyncToken: string | undefined

export function connectRedis(config: Config): Redis {
  let syncToken = isolateSyncToken

  const request = <T>(name: string, send: (client: Upstash) => Promise<T>): Promise<T> =>
    withDeadline(STORE_TIMEOUT_MS, async (signal) => {
      const client = new Upstash({
        url: config.UPSTASH_REDIS_REST_URL,
        token: config.UPSTASH_REDIS_REST_TOKEN,
        // As a function: given a bare signal, the client reports a timeout as a missing key.
        signal: () => signal,
        // A retry after a lost reply would count one failure twice.
        retry: false,
        automaticDeserialization: false,
        enableAutoPipelining: false,
        enableTelemetry: false,
      })
      const sent = syncToken
      client.readYourWritesSyncToken = sent
      try {
        const result = await send(client)
        // A slow read from a replica must not replace the token of a script that has answered meanwhile.
        if (syncToken === sent || name === 'EVAL') syncToken = client.readYourWritesSyncToken
        return result
      } catch (error) {
        // The client's message holds the whole command, with its values.
        throw new ApiError('unavailable', { detail: `redis: ${name}: ${(error as Error).name}` })
      }
    })

  const command = <T>(name: string, ...args: Argument[]): Promise<T> =>
    request(name, (client) => client.exec<T>([name, ...args.map(String)]))

  return {
    command,
    script: (source, keys, args) => command('EVAL', source, keys.length, ...keys, ...args),
    pipeline: (fill) =>
      request('pipeline', (client) => {
        const commands = client.pipeline()
        fill(commands)
        return commands.exec()
      }),
    holdWrites: () => {
      isolateSyncToken = syncToken
    },
  }
}
