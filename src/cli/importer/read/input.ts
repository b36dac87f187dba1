import { randomUUID } from 'node:crypto'
import { createReadStream, openSync, readSync, statSync, unlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { FileError } from '../problems.ts'

const CHUNK_BYTES = 64 * 1024

/** A file's bytes, from the first at each call. A chunk lasts only until the next is read. */
export type Bytes = () => IteratorObject<Buffer>

/** Opens a file, a pipe or, for `-`, standard input, for as long as the process runs. */
export async function openInput(path: string): Promise<Bytes> {
  try {
    const isFile = path !== '-' && statSync(path).isFile()
    const descriptor = isFile ? openSync(path, 'r') : await spool(path === '-' ? process.stdin : createReadStream(path))
    return () => chunks(descriptor)
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException
    throw new FileError({ ENOENT: 'there is no such file', EISDIR: 'it is a folder' }[code] ?? message)
  }
}

/** A pipe can be read only once. Its copy loses its name at once, so no hash is left on disk however the run ends. */
async function spool(pipe: AsyncIterable<Uint8Array>): Promise<number> {
  const path = join(tmpdir(), `postern-${randomUUID()}`)
  const descriptor = openSync(path, 'wx+', 0o600)
  unlinkSync(path)
  for await (const chunk of pipe) writeFileSync(descriptor, chunk)
  return descriptor
}

function* chunks(descriptor: number): Generator<Buffer> {
  const chunk = Buffer.alloc(CHUNK_BYTES)
  for (let position = 0; ; ) {
    const length = readSync(descriptor, chunk, 0, CHUNK_BYTES, position)
    if (length === 0) return
    position += length
    yield chunk.subarray(0, length)
  }
}
