// Takes the place of Postern's comparison, as no-hash.ts does for the peer's. The WebAssembly module still loads.
import { type Compare, loadBcrypt as load } from '../../src/worker/core/users/bcrypt.ts'

export async function loadBcrypt(typed: string): Promise<Compare> {
  await load(typed)
  return () => true
}
