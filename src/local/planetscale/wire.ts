import type { Column, Result, SqlError } from './engine.ts'

const BINARY_CHARSET = 63
const UTF8MB4_CHARSET = 255
const UNSIGNED_FLAG = 32
const BINARY_FLAG = 128

// By MySQL's type number: Vitess's name, then its name when the column is unsigned or binary.
const INTEGERS: Record<number, string> = { 1: 'INT8', 2: 'INT16', 3: 'INT32', 8: 'INT64', 9: 'INT24' }
const STRINGS: Record<number, [text: string, binary: string]> = {
  15: ['VARCHAR', 'VARBINARY'],
  253: ['VARCHAR', 'VARBINARY'],
  254: ['CHAR', 'BINARY'],
}
const OTHERS: Record<number, string | undefined> = {
  0: 'DECIMAL',
  4: 'FLOAT32',
  5: 'FLOAT64',
  6: undefined,
  7: 'TIMESTAMP',
  10: 'DATE',
  11: 'TIME',
  12: 'DATETIME',
  13: 'YEAR',
  16: 'BIT',
  245: 'JSON',
  246: 'DECIMAL',
}

const RPC_CODES: Record<number, string> = {
  1050: 'AlreadyExists',
  1054: 'NotFound',
  1062: 'AlreadyExists',
  1064: 'InvalidArgument',
  1146: 'NotFound',
  1205: 'DeadlineExceeded',
  1213: 'Aborted',
}

/** A result as PlanetScale sends it, where empty and zero members are left out. */
export function encodeResult({ columns, rows, rowsAffected, insertId }: Result): object {
  return {
    fields: columns.length ? columns.map(encodeField) : undefined,
    rows: rows.length ? rows.map(encodeRow) : undefined,
    rowsAffected: rowsAffected ? String(rowsAffected) : undefined,
    insertId: insertId === '0' ? undefined : insertId,
  }
}

/** An SQL error as PlanetScale sends it: the number is only in the message, which also quotes the statement. */
export function encodeError(error: SqlError, sql: string): object {
  const table = /^\s*(?:insert\s+(?:ignore\s+)?into|update)\s+`?(\w+)/i.exec(sql)?.[1]
  const cause = table ? error.message.replace(/ for key '(\w+)'$/, ` for key '${table}.$1'`) : error.message
  return {
    code: 'UNKNOWN',
    message:
      `target: postern.-.primary: vttablet: rpc error: code = ${RPC_CODES[error.errno] ?? 'Unknown'} desc = ${cause} ` +
      `(errno ${error.errno}) (sqlstate ${error.sqlState}): Sql: ${JSON.stringify(sql.slice(0, 512))}`,
  }
}

function encodeField(column: Column): object {
  const charset = column.charset === BINARY_CHARSET ? BINARY_CHARSET : UTF8MB4_CHARSET
  return { name: column.name, type: typeName(column), charset, flags: column.flags }
}

function typeName({ type, flags }: Column): string | undefined {
  if (type in INTEGERS) return (flags & UNSIGNED_FLAG ? 'U' : '') + INTEGERS[type]
  if (type in OTHERS) return OTHERS[type]
  return (STRINGS[type] ?? ['TEXT', 'BLOB'])[flags & BINARY_FLAG ? 1 : 0]
}

function encodeRow(cells: (Buffer | null)[]): object {
  return {
    lengths: cells.map((cell) => String(cell ? cell.length : -1)),
    values: Buffer.concat(cells.filter((cell) => cell !== null)).toString('base64') || undefined,
  }
}
