import { existsSync } from 'node:fs'
import { rm, writeFile } from 'node:fs/promises'
import { Lite4MariaDB } from 'lite4mariadb'
import { type Engine, type Result, SqlError } from './engine.ts'

/** The Emscripten module under the library's wrapper. */
interface WasmModule {
  lengthBytesUTF8(text: string): number
  stringToUTF8(text: string, pointer: number, size: number): void
  UTF8ToString(pointer: number): string
  _malloc(size: number): number
  _free(pointer: number): void
  _l4m_query(sql: number): number
  _l4m_free(pointer: number): void
}

type Cell = string | null | { hex: string }

type Answer =
  | { ok: false; error: string; errno: number; sqlstate?: string }
  | { ok: true; affected?: number; fields?: string[]; types?: [number, number, number][]; rows: Record<string, Cell>[] }

/** MariaDB in WebAssembly, kept in `folder` or else in memory. It has one connection, which callers take in turn. */
export async function embeddedEngine(folder?: string): Promise<Engine> {
  const database = await (folder ? openFolder(folder) : Lite4MariaDB.create({ printErr() {} }))
  const wasm = (database as unknown as { mod: WasmModule }).mod
  run(wasm, "SET time_zone = '+00:00'")
  let queue = Promise.resolve()
  let closed = false

  async function query(sql: string): Promise<Result> {
    if (closed) throw new Error('The database is closed.')
    const result = run(wasm, sql)
    if (!/^\s*(insert|replace)\b/i.test(sql)) return result
    // The second column clears the id, so that the next insert does not report this one's.
    const insertId = run(wasm, 'SELECT LAST_INSERT_ID(), LAST_INSERT_ID(0)').rows[0]?.[0]
    return { ...result, insertId: String(insertId) }
  }

  return {
    // Short, because an abandoned transaction holds up every other statement.
    idleTransactionMs: 2000,
    async acquire() {
      const turn = queue
      const { promise, resolve: release } = Promise.withResolvers<void>()
      queue = promise
      await turn
      return { query, release }
    },
    async [Symbol.asyncDispose]() {
      closed = true
      await database.close()
    },
  }
}

// InnoDB recovers from a kill at any time but one: while it first lays out its files. A mark shows that this was cut
// short, and so that the folder holds nothing yet.
async function openFolder(folder: string): Promise<Lite4MariaDB> {
  const unfinished = `${folder}.unfinished`
  if (existsSync(unfinished)) await rm(folder, { recursive: true, force: true })
  if (!existsSync(folder)) await writeFile(unfinished, '')
  const database = await Lite4MariaDB.create({ dataDir: folder, printErr() {} }).catch((error: Error) => {
    throw new Error(`Cannot open the embedded database (${error.message}). To start afresh, delete ${folder}.`)
  })
  await rm(unfinished, { force: true })
  return database
}

// The wrapper's own exec() copies the SQL to the wasm stack, which a statement of 1 MB overruns. This uses the heap.
function run(wasm: WasmModule, sql: string): Result {
  const size = wasm.lengthBytesUTF8(sql) + 1
  const input = wasm._malloc(size)
  wasm.stringToUTF8(sql, input, size)
  const output = wasm._l4m_query(input)
  const answer = parse(wasm.UTF8ToString(output))
  wasm._l4m_free(output)
  wasm._free(input)
  if (!answer.ok) throw new SqlError(answer.error, answer.errno, answer.sqlstate ?? 'HY000')
  return {
    columns: (answer.types ?? []).map(([type, charset, flags], i) => ({
      name: answer.fields?.[i] ?? '',
      type,
      charset,
      flags,
    })),
    rows: answer.rows.map((row) => Object.values(row).map(bytes)),
    rowsAffected: answer.affected ?? 0,
    insertId: '0',
  }
}

// Rows come as JSON objects, where two columns of one name would collapse. So each key is replaced by a unique one.
function parse(text: string): Answer {
  const start = text.indexOf('"rows":[{')
  if (start < 0) return JSON.parse(text)
  let count = 0
  const rows = text.slice(start + '"rows":'.length).replace(/"[^"\\]*(?:\\.[^"\\]*)*"(:?)/g, (token, colon) => {
    if (!colon) return token
    return token === '"$h":' ? '"hex":' : `"c${count++}":`
  })
  return JSON.parse(`${text.slice(0, start)}"rows":${rows}`)
}

function bytes(cell: Cell): Buffer | null {
  if (cell === null) return null
  return typeof cell === 'string' ? Buffer.from(cell) : Buffer.from(cell.hex, 'hex')
}
