/** One JSON value. Writing undefined removes it. */
export interface Slot<Value> {
  read(): Value | undefined
  write(value?: Value): void
}

/** A slot in Web Storage, or in memory if there is no `area` or the browser refuses it. */
export function slot<Value>(key: string, area?: 'localStorage' | 'sessionStorage'): Slot<Value> {
  let memory: Value | undefined
  return {
    read() {
      try {
        return memory ?? (area && JSON.parse(window[area].getItem(key) ?? 'null')) ?? undefined
      } catch {
        return undefined
      }
    },
    write(value) {
      memory = value
      if (!area) return
      try {
        if (value === undefined) window[area].removeItem(key)
        else window[area].setItem(key, JSON.stringify(value))
        memory = undefined
      } catch (error) {
        // A full store must not be left holding a token that has been replaced.
        if ((error as Error).name === 'QuotaExceededError') window[area].removeItem(key)
      }
    },
  }
}
