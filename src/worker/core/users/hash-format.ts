/** Marks a hash whose password was too long for bcrypt, and so went through HMAC-SHA-256 first. */
export const PREHASHED = '{bcrypt-hmac-sha256}'

/** A costlier hash would hold the thread for longer than a request may run. */
const MAX_COST = 16

export interface StoredHash {
  /** The 60 characters that bcrypt reads. */
  bcrypt: string
  cost: number
  prehashed: boolean
}

/** Reads a bcrypt hash that the service can verify. `identifyHash` knows the other formats too. */
export function readHash(text: string): StoredHash | undefined {
  const [, mark = '', bcrypt, digits] = /^(\{[\w-]+\})?(\$2[aby]\$(\d\d)\$[./A-Za-z0-9]{53})$/.exec(text.trim()) ?? []
  const cost = Number(digits)
  if (!bcrypt || !['', '{bcrypt}', PREHASHED].includes(mark) || cost < 4 || cost > MAX_COST) return undefined
  return { bcrypt, cost, prehashed: mark === PREHASHED }
}
