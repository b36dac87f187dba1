// Upstash's REST API has no connection state and no blocking commands.
const REFUSED = new Set(
  `AUTH BLMOVE BLMPOP BLPOP BRPOP BRPOPLPUSH BZMPOP BZPOPMAX BZPOPMIN CLIENT CLUSTER CONFIG DISCARD EXEC HELLO MONITOR
   MULTI PSUBSCRIBE QUIT RESET SELECT SHUTDOWN SSUBSCRIBE SUBSCRIBE UNWATCH WAIT WATCH`.split(/\s+/),
)

/** A request that Upstash would answer with 400. */
export class BadCommand extends Error {}

/** Turns a command as sent in JSON into the one that stock Redis must run for the same effect. */
export function toRedisCommand(sent: unknown): string[] {
  if (!Array.isArray(sent) || sent.length === 0) throw new BadCommand('ERR failed to parse command')
  if (sent.some((part) => typeof part === 'object')) throw new BadCommand('ERR unsupported arg type')
  const [first = '', ...rest] = sent.map(String)
  const name = first.toUpperCase()
  if (REFUSED.has(name)) throw new BadCommand(`ERR Command is not available: '${name}'`)
  // An Upstash database is one keyspace; the server's other databases are not ours to flush.
  if (name === 'FLUSHALL') return ['FLUSHDB', ...rest]
  if (name === 'EVAL' || name === 'EVAL_RO') return [name, ...rest.map((part, i) => (i ? part : stockScript(part)))]
  if (name === 'SCRIPT') return [name, ...rest.map(stockScript)]
  return [name, ...rest]
}

// Stock Redis rejects Upstash's allow-key-locking flag.
function stockScript(script: string): string {
  return script.replace(/^#!lua flags=(\S+)/, (_, list: string) => {
    const flags = list.split(',').filter((flag) => flag !== 'allow-key-locking')
    return flags.length ? `#!lua flags=${flags.join(',')}` : ''
  })
}
