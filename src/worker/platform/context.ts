import { type Config, type Env, readConfig } from './config.ts'
import { connectDatabase, type Database } from './database.ts'
import type { ApiError } from './errors.ts'
import { toApiError } from './failures.ts'
import type { Hooks } from './hooks.ts'
import { oncePer } from './memo.ts'
import { connectRedis, type Redis } from './redis.ts'

/** Who is calling, as far as the request tells. */
export interface Caller {
  requestId: string
  /** The language tags that the caller wants, the best first. */
  languages: string[]
  /** The better of these two, for a custom method that has its sentences in both. */
  language: 'en' | 'zh'
  /** The whole address, for the record. */
  address?: string
  /** The address as lockout counts it: IPv6 by its /64. */
  network?: string
  country?: string
  userAgent?: string
}

/** A request's clients and clock, made once and passed down. */
export interface Context extends Caller {
  config: Config
  /** The Worker's variables and bindings, as they came. */
  env: Env
  hooks?: Hooks
  db: Database
  redis: Redis
  now(): number
  /** Lets work outlive the reply. A failure is logged. */
  background(work: Promise<unknown>): void
  /** Throws if the request is by now sure to be refused. Call it before costly work that had to wait. */
  checkpoint(): void
  /** A browser origin other than our own, which must be listed in the settings. */
  foreignOrigin?: string
  /** The administrator who is acting, if one is. */
  actor?: string
  /** An error that was shown as a page, for the request's log line. */
  failure?: ApiError
}

export interface Lifetime {
  waitUntil(work: Promise<unknown>): void
}

export const log = (line: Record<string, unknown>): void => console.log(JSON.stringify(line))

// The PlanetScale client keeps no state between statements, so requests can share it.
const databaseOf = oncePer((config: Config) => connectDatabase(config.DATABASE_URL))

export function createContext(env: Env, lifetime: Lifetime, caller: Caller): Context {
  const config = readConfig(env)
  const logFailure = (error: unknown): void => {
    const { code, detail } = toApiError(error)
    log({ requestId: caller.requestId, background: true, error: code, detail })
  }
  return {
    ...caller,
    config,
    env,
    db: databaseOf(config),
    redis: connectRedis(config),
    now: () => Date.now(),
    background: (work) => lifetime.waitUntil(work.catch(logFailure)),
    checkpoint: () => {},
  }
}
