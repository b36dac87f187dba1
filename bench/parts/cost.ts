import { connectRedis, type RedisConnection } from '../../src/local/upstash/connection.ts'
import { both, type Running, warmedUp } from '../rig/contenders.ts'
import { number, type Part, table } from '../rig/report.ts'
import { cpuMs, median, sum } from '../rig/samples.ts'
import { DISTANCE_MS, redisUrl, type StoreCall } from '../rig/stores.ts'

/** List prices of December 2026, in dollars: Upstash's pay-as-you-go plan, and Workers Paid beyond what it includes. */
const PRICES = { redisCommand: 0.2 / 100_000, request: 0.3 / 1e6, cpuMs: 0.02 / 1e6 }

/** Redis counts the commands inside a script beside the script itself, which is how Upstash bills them. */
async function commandsRun(redis: RedisConnection): Promise<number> {
  const stats = String(await redis.send(['INFO', 'commandstats']))
  return sum([...stats.matchAll(/^cmdstat_(?!info:)\S+?:calls=(\d+)/gm)].map(([, calls]) => Number(calls)))
}

/** The longest chain of calls that the reply waited for. Calls overlap visibly only when the stores are far away. */
async function roundTrips({ stores, worker, login }: Running): Promise<number> {
  const calls: StoreCall[] = []
  Object.assign(stores, { distanceMs: DISTANCE_MS, onCall: (call: StoreCall) => calls.push(call) })
  await login(worker)
  let [trips, busyUntil] = [0, 0]
  for (const { start, end } of calls) if (start >= busyUntil) [trips, busyUntil] = [trips + 1, end]
  await stores.quiet()
  return trips
}

async function usage(one: Running, redis: RedisConnection, logins: number) {
  const calls = { mysql: 0, redis: 0 }
  one.stores.onCall = ({ store }) => calls[store]++
  const before = await commandsRun(redis)
  const cpu: number[] = []
  while (cpu.length < logins) cpu.push(await cpuMs(one, () => one.login(one.worker)))
  const commands = ((await commandsRun(redis)) - before) / logins
  const [statements, requests] = [calls.mysql / logins, calls.redis / logins]
  const upstash = 1e6 * commands * PRICES.redisCommand
  const workers = 1e6 * (PRICES.request + median(cpu) * PRICES.cpuMs)
  return { trips: await roundTrips(one), statements, requests, commands, upstash, workers, total: upstash + workers }
}

export const cost: Part = async ({ count }) => {
  await using cleanup = new AsyncDisposableStack()
  const redis = cleanup.use(await connectRedis(redisUrl))
  async function measure(users?: number) {
    const columns: Awaited<ReturnType<typeof usage>>[] = []
    for (const contender of await both(cleanup, { hash: true, users })) {
      columns.push(await usage(await warmedUp(cleanup, contender, count(30)), redis, count(100)))
    }
    return columns
  }
  const [columns, returning] = [await measure(), await measure(1)]
  const row = (name: string, key: keyof (typeof columns)[number], digits: number, unit = ''): string[] => [
    name,
    ...columns.map((column) => unit + number(column[key], digits)),
  ]
  return table(
    ['', 'Postern', 'Better Auth'],
    [
      row('Round trips that a login waits for', 'trips', 0),
      row('SQL statements a login', 'statements', 1),
      row('Redis requests a login', 'requests', 1),
      row('Redis commands of a clean login, with those inside scripts', 'commands', 1),
      ['The same, if the account has logged in that week', ...returning.map(({ commands }) => number(commands, 1))],
      row('Upstash, for a million logins', 'upstash', 2, '$'),
      row('Workers requests and CPU, for a million logins', 'workers', 2, '$'),
      row('Together', 'total', 2, '$'),
    ],
  )
}
