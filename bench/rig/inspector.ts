import { on, once } from 'node:events'
import type { Worker } from './workerd.ts'

export interface Inspector extends Disposable {
  /** Calls a method of the Chrome DevTools Protocol. */
  call<Result>(method: string, params?: object): Promise<Result>
}

export async function inspect(worker: Worker): Promise<Inspector> {
  const socket = new WebSocket(worker.inspector)
  await once(socket, 'open', { signal: AbortSignal.timeout(30_000) })
  let calls = 0
  return {
    async call(method, params) {
      const id = ++calls
      socket.send(JSON.stringify({ id, method, params }))
      for await (const [{ data }] of on(socket, 'message', { signal: AbortSignal.timeout(60_000) })) {
        const message = JSON.parse(data)
        if (message.id !== id) continue
        if (message.error) throw new Error(`${method}: ${message.error.message}`)
        return message.result
      }
    },
    [Symbol.dispose]: () => socket.close(),
  }
}
