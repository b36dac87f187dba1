import { decodeBase64 } from 'hono/utils/encode'
import type { Context } from '../../../platform/context.ts'

/** Another product's hash. A password is right if `derive` gives `key`. */
export interface ForeignHash {
  format: string
  key: Uint8Array
  derive(ctx: Context, password: string): Promise<Uint8Array>
}

/** One way to write a hash: its pattern, and what to make of the pattern's groups. A group that is absent is empty. */
export type Layout = [pattern: RegExp, read: (groups: Groups) => ForeignHash]

type Groups = [string, string, string, string, string, string, string, string]

/** Says why a hash cannot be taken. It never quotes a salt or a key. */
export class Refusal extends Error {}

export function demand(holds: unknown, fault: string): asserts holds {
  if (!holds) throw new Refusal(`is a damaged hash: ${fault}`)
}

export function limit(amount: number, max: number, unit: string): void {
  const [needed, allowed] = [amount, max].map((number) => Math.ceil(number))
  if (amount > max) throw new Refusal(`needs ${needed} ${unit}, and the limit is ${allowed}`)
}

/** Half of what an isolate has. The rest is for the Worker itself and its other requests. */
export const limitMemory = (bytes: number): void => limit(bytes / 2 ** 20, 64, 'MiB of memory')

/** Padded or not, and in the standard alphabet, the URL's or passlib's. */
export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  try {
    return new Uint8Array(decodeBase64(text.replace(/[.-]/g, '+').replaceAll('_', '/')))
  } catch {
    throw new Refusal('is a damaged hash: a part of it is not base64')
  }
}

/** Reads a list such as `m=65536,t=3,p=4`, in any order. A name that is absent gives 0. */
export function parameters<Name extends string>(list: string, ...names: Name[]): Record<Name, number> {
  const given = new Map(list.split(',').map((pair) => pair.split('=') as [Name, string]))
  const isKnown = ([name, value]: [Name, string]): boolean => names.includes(name) && /^\d+$/.test(value)
  demand([...given].every(isKnown), `its parameters must be numbers among ${names.join(', ')}`)
  return Object.fromEntries(names.map((name) => [name, Number(given.get(name) ?? 0)])) as Record<Name, number>
}
