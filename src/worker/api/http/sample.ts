import { SECOND } from '../../platform/time.ts'

/** The documents that are the same for everyone, and that an isolate serves from memory. */
export const DOCUMENTS = [
  '/policy',
  '/.well-known/jwks.json',
  '/.well-known/openid-configuration',
  '/.well-known/oauth-authorization-server',
  '/client.js',
  '/openapi.json',
]

const tallies = new Map(DOCUMENTS.map((path) => [path, { second: 0, unlogged: 0 }]))

/** Whether this is a document that has had its log line for this second. */
export const isLoggedFor = (path: string, now: number): boolean =>
  tallies.get(path)?.second === Math.floor(now / SECOND)

/**
 * How many requests this one's log line stands for, or 0 if it gets none. A log line is the costliest part of serving
 * a document, so each document gets one a second. Every other reply, and every error, has its own.
 */
export function countToLog(path: string, status: number, now: number): number {
  const tally = status === 200 || status === 304 ? tallies.get(path) : undefined
  if (!tally) return 1
  const [second, count] = [Math.floor(now / SECOND), tally.unlogged + 1]
  const isDue = second !== tally.second
  tally.second = second
  tally.unlogged = isDue ? 0 : count
  return isDue ? count : 0
}
