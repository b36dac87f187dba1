import { utf8 } from '../../platform/crypto.ts'

/** Whether a password is that of a well-formed bcrypt hash. */
export type Compare = (password: string, hash: string) => boolean

/** What hash-wasm's bcrypt module exports. */
interface Exports {
  memory: WebAssembly.Memory
  Hash_GetBuffer(): number
  /** Reads the hash from the buffer, and the password right after it. */
  bcrypt_verify(passwordLength: number): number
}

/** `postern bundle` puts it beside the Worker. The path is computed, so that other bundlers do not look for it. */
const MODULE = ['.', 'bcrypt.wasm'].join('/')

function compareIn(module: WebAssembly.Module, password: string, hash: string): boolean {
  // A hash overwrites the module's tables, so an instance that is used again gives wrong answers.
  const instance = new WebAssembly.Instance(module).exports as unknown as Exports
  const key = utf8(password).subarray(0, 72)
  const buffer = new Uint8Array(instance.memory.buffer, instance.Hash_GetBuffer())
  buffer.set(utf8(hash))
  buffer.set(key, hash.length)
  return instance.bcrypt_verify(key.length) === 1
}

/**
 * What compares this password: bcrypt in WebAssembly where the Worker has the module, and otherwise bcryptjs, which gives
 * the same answers. Only for half of a surrogate pair does bcryptjs have bytes of its own.
 */
export async function loadBcrypt(typed: string): Promise<Compare> {
  const loaded = typed.isWellFormed() ? await import(/* @vite-ignore */ MODULE).catch(() => undefined) : undefined
  if (!(loaded?.default instanceof WebAssembly.Module)) return (await import('bcryptjs')).compareSync
  return (password, hash) => compareIn(loaded.default, password, hash)
}
