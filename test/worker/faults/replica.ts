/**
 * An interceptor that serves Redis reads as an Upstash replica does: a write shows `lagMs` later on the Workers' clock,
 * or at once to a reader who brings its sync token. It lags the two reads that a login makes.
 */
export function laggingReplica(service, lagMs) {
  const replaced = []
  const replica = { staleReads: 0, interceptor }

  const lookups = new Map()
  /** Writes that come at once share a look-up, so that a flood is not doubled. */
  function valueAt(key) {
    const command = key.startsWith('cache') ? ['GET', key] : ['HGET', key, 'next']
    if (!lookups.has(key))
      lookups.set(
        key,
        service.redis(...command).finally(() => lookups.delete(key)),
      )
    return lookups.get(key)
  }

  const positionOf = (headers) => Number.parseInt(headers['upstash-sync-token'] || '0', 16)

  async function write(keys, forward) {
    const change = { position: Number.POSITIVE_INFINITY, at: service.now() }
    for (const key of keys.filter((name) => /^(cache|auth:ip:)/.test(name))) {
      replaced.push({ key, value: await valueAt(key), change })
    }
    const reply = await forward()
    change.position = positionOf(reply.headers)
    return reply
  }

  let turn = Promise.resolve()
  /**
   * Writes to the cache take turns. Otherwise one could note values that another replaces before it lands, and a reader
   * with that other's token would get a state that no replica ever has.
   */
  function inTurn(act) {
    const done = turn.then(act)
    turn = done.catch(() => {})
    return done
  }

  async function read(keys, call, forward) {
    const current = [JSON.parse((await forward()).body).result].flat()
    const isPending = ({ at, position }) => at + lagMs > service.now() && position > positionOf(call.headers)
    const values = keys.map((key, index) => {
      const old = replaced.find((entry) => entry.key === key && isPending(entry.change))
      return old ? old.value : current[index]
    })
    if (values.some((value, index) => value !== current[index])) replica.staleReads++
    const headers = { 'upstash-sync-token': call.headers['upstash-sync-token'] ?? '' }
    return { headers, body: { result: call.body[0] === 'MGET' ? values : values[0] } }
  }

  function interceptor(call, forward) {
    const [command, ...args] = call.store === 'redis' ? call.body : []
    if (command === 'EVAL') {
      const keys = args.slice(2, 2 + Number(args[1]))
      return keys[0]?.startsWith('cache') ? inTurn(() => write(keys, forward)) : write(keys, forward)
    }
    if (command === 'MGET') return read(args, call, forward)
    return command === 'HGET' && args[1] === 'next' ? read([args[0]], call, forward) : forward()
  }

  return replica
}
