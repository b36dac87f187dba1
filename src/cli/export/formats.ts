import { printable } from '../output.ts'
import { writeCell } from './cell.ts'

/** An item of `GET /admin/export`. */
export type ExportedAccount = Record<string, unknown>

type Pages = AsyncIterable<ExportedAccount[]>

const CSV_COLUMNS = [
  'id',
  'name',
  'domain',
  'email',
  'emailVerified',
  'phone',
  'phoneVerified',
  'smsEnrolled',
  'enabled',
  'roles',
  'rules',
  'createdAt',
  'passwordChangedAt',
  'passwordTemporary',
  'passwordHash',
  'factors',
  'passwordHistory',
  'displayName',
  'locale',
  'metadata',
  'identities',
]

/** Neither writes anything before the first page has come. */
export const FORMATS = { json, csv }

/** An array with one account a line. It is closed last, so that the importer refuses an export that broke off. */
async function* json(pages: Pages): AsyncGenerator<string> {
  let before = '['
  for await (const page of pages) {
    if (page.length === 0) continue
    yield `${before}\n${page.map((account) => printable(JSON.stringify(account))).join(',\n')}`
    before = ','
  }
  yield before === '[' ? '[]\n' : '\n]\n'
}

async function* csv(pages: Pages): AsyncGenerator<string> {
  let header = csvLine(CSV_COLUMNS)
  for await (const page of pages) {
    yield header + page.map((account) => csvLine(CSV_COLUMNS.map((column) => account[column]))).join('')
    header = ''
  }
}

/** Lists and objects go as JSON, since a role may itself hold a comma. */
function csvLine(values: unknown[]): string {
  const text = (value: unknown) => (typeof value === 'object' ? printable(JSON.stringify(value)) : String(value))
  return `${values.map((value) => writeCell(text(value ?? ''))).join()}\r\n`
}
