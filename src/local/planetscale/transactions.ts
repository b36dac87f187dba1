import { type Connection, type Engine, type Result, SqlError } from './engine.ts'

/** The open transactions, each on a connection of its own, by the id in its session. */
export class Transactions {
  readonly #engine: Engine
  readonly #open = new Map<string, Transaction>()

  constructor(engine: Engine) {
    this.#engine = engine
  }

  /** Runs a statement. As in Vitess, it is the first statement that opens the transaction, not BEGIN. */
  run(id: string, sql: string, started: boolean): Promise<Result> {
    const transaction = this.#open.get(id) ?? (started ? undefined : this.#begin(id))
    if (!transaction) throw timedOut()
    clearTimeout(transaction.timer)
    const result = transaction.connection.then((connection) => connection.query(sql))
    return result.finally(() => {
      clearTimeout(transaction.timer)
      const abandon = () => this.end(id, 'ROLLBACK', true).catch(() => {})
      transaction.timer = setTimeout(abandon, this.#engine.idleTransactionMs).unref()
    })
  }

  async end(id: string, sql: 'COMMIT' | 'ROLLBACK', started: boolean): Promise<void> {
    const transaction = this.#open.get(id)
    if (!transaction) {
      if (started && sql === 'COMMIT') throw timedOut()
      return
    }
    this.#open.delete(id)
    clearTimeout(transaction.timer)
    const connection = await transaction.connection
    await connection.query(sql).finally(connection.release)
  }

  #begin(id: string): Transaction {
    const connection = this.#engine.acquire().then(async (acquired) => {
      await acquired.query('BEGIN').catch((error) => {
        acquired.release()
        throw error
      })
      return acquired
    })
    const transaction = { connection }
    this.#open.set(id, transaction)
    return transaction
  }
}

interface Transaction {
  connection: Promise<Connection>
  timer?: NodeJS.Timeout
}

function timedOut(): SqlError {
  return new SqlError('transaction ended (exceeded timeout)', 1317, '70100')
}
