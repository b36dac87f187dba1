import * as z from 'zod/mini'
import type { Schema } from './schema.ts'

/** The value that a text spells, or undefined if it is not JSON. */
export function readJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

/** Windows editors begin a file with a byte-order mark, which is no part of its JSON. */
export const withoutBom = (text: string): string => text.replace(/^\ufeff/, '')

/** A string that holds JSON of the given shape. */
export const jsonText = <T>(shape: Schema<T>): z.ZodMiniType<T, string> =>
  z.pipe(
    z.pipe(z.string().check(z.refine((text) => readJson(text) !== undefined, 'is not JSON')), z.transform(readJson)),
    shape,
  )
