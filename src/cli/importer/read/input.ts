import { randomUUID } from 'node:crypto'
import { closeSync, createReadStream, openSync, readSync, statSync, unlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { FileError } from '../problems.ts'

const CHUNK_BYTES = 64 * 1024

/** A file's bytes. Each call starts again from the first, since a file is checked whole before any of it is loaded. */
export type Bytes = () => Iterable<Uint8Array>

export interface Input {
  bytes: Bytes
  close(): void
}

/** Opens a file, a pipe or, for `-`, standard input. */
export async function openInput(path: string): Promise<Input> {
  try {
    const descriptor = await openSeekable(path)
    return { bytes: () => chunks(descriptor), close: () => closeSync(descriptor) }
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException
    const causes: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }
    throw new FileError(causes[code] ?? message)
  }
}

async function openSeekable(path: string): Promise<number> {
  if (path === '-') return spool(process.stdin)
  return statSync(path).isFile() ? openSync(path, 'r') : spool(createReadStream(path))
}

/** A pipe can be read only once. Its copy loses its name at once, so no hash is left on disk however the run ends. */
async function spool(pipe: AsyncIterable<Uint8Array>): Promise<number> {
  const path = join(tmpdir(), `postern-${randomUUID()}`)
  const descriptor = openSync(path, 'wx+', 0o600)
  unlinkSync(path)
  for await (const chunk of pipe) writeFileSync(descriptor, chunk)
  return descriptor
}

function* chunks(descriptor: number): Generator<Uint8Array> {
  for (let position = 0; ; ) {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES)
    const length = readSync(descriptor, chunk, 0, CHUNK_BYTES, position)
    if (length === 0) return
    position += length
    yield chunk.subarray(0, length)
  }
}
