import type { Engine } from '../../src/local/planetscale/engine.ts'

// Starting the embedded database takes seconds, and a schema in it milliseconds. So a process starts only one.
let shared: Promise<Engine>
let selected: string | undefined

/** A new, empty schema in this process's embedded database, as an engine of its own. Disposing of it drops it. */
export async function embeddedSchema(name: string): Promise<Engine> {
  shared ??= import('../../src/local/planetscale/embedded.ts').then(({ embeddedEngine }) => embeddedEngine())
  const engine = await shared

  async function run(sql: string) {
    const connection = await engine.acquire()
    await connection.query(sql).finally(connection.release)
  }

  await run(`CREATE DATABASE ${name} CHARACTER SET utf8mb4`)
  return {
    idleTransactionMs: engine.idleTransactionMs,
    async acquire() {
      const { query, release } = await engine.acquire()
      async function queryInSchema(sql: string) {
        if (selected !== name) await query(`USE ${name}`)
        selected = name
        return query(sql)
      }
      return { query: queryInSchema, release }
    },
    [Symbol.asyncDispose]: () => run(`DROP DATABASE ${name}`),
  }
}
