const TICK_MS = 250

/**
 * Aborts a call that takes longer than `ms`. The wait is counted in short ticks, so a long hash that holds the thread
 * costs one tick, and cannot time out a call whose reply is already waiting to be read.
 */
export async function withDeadline<T>(ms: number, call: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController()
  let ticks = Math.ceil(ms / TICK_MS)
  const tick = (): void => {
    if (--ticks > 0) timer = setTimeout(tick, TICK_MS)
    else controller.abort(new DOMException('No answer in time', 'TimeoutError'))
  }
  let timer = setTimeout(tick, TICK_MS)
  try {
    return await call(controller.signal)
  } finally {
    clearTimeout(timer)
  }
}

export interface Reply {
  ok: boolean
  status: number
  text: string
}

/** One HTTP call, never repeated or redirected, whose deadline also covers the reading of its body. */
export const fetchWithin = (ms: number, url: string | URL, init: RequestInit): Promise<Reply> =>
  withDeadline(ms, async (signal) => {
    const response = await fetch(url, { ...init, signal, redirect: 'manual' })
    return { ok: response.ok, status: response.status, text: await response.text() }
  })

/** Undefined as soon as the body proves too long, whatever its headers claimed. */
export async function readWithin(body: ReadableStream<Uint8Array>, maxBytes: number): Promise<string | undefined> {
  const [reader, decoder] = [body.getReader(), new TextDecoder('utf-8', { fatal: true })]
  let [text, size] = ['', 0]
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    size += part.value.length
    if (size > maxBytes) return void (await reader.cancel())
    text += decoder.decode(part.value, { stream: true })
  }
  return text + decoder.decode()
}

/** The first call that hangs ends a login, so it answers within 5 s even after a slow one. */
export const STORE_TIMEOUT_MS = 3000
