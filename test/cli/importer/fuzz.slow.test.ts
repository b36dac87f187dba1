import { readdirSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { restoreCell, writeCell } from '../../../src/cli/export/cell.ts'
import { COLUMNS } from '../../../src/cli/importer/columns.ts'
import { FileError } from '../../../src/cli/importer/problems.ts'
import { SOURCES } from '../../../src/cli/importer/sources/index.ts'
import { fixture, fixturePath, HASH, read, TOTP_SECRET } from './read.ts'

const runs = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 400) }

const samples = readdirSync(fixturePath(''))
  .filter((name) => name !== 'README.md')
  .map(fixture)
const chunk = fc.constantFrom(1, 7, 65_536)
const awkward = fc.constantFrom(...'",;\t\r\n\0\\{}[]:#\'=+-@ é张😀', '\ufeff', 'null', '1.0')
const text = fc.oneof(fc.string({ unit: awkward }), fc.string({ unit: 'binary' }), fc.string())

/** Everything but the accounts, or the reason for refusing the file. Any other error fails the test. */
function messages(content, options) {
  try {
    const { warnings, failed, skipped, accounts } = read(content, options)
    const remarks = accounts.map(({ unverifiable, lostFactors, lostLinks }) => [unverifiable, lostFactors, lostLinks])
    return JSON.stringify([warnings, failed, skipped, remarks])
  } catch (error) {
    if (error instanceof FileError) return error.message
    throw error
  }
}

test('any bytes are read or refused, the same however they arrive', async () => {
  const start = fc.constantFrom('', 'name,email\n', '[{"name":', '{"name":"a"}\n{', '{"users":[', '\xff\xfe')
  const rest = fc.oneof(fc.uint8Array({ maxLength: 200 }), text.map(Buffer.from))
  await fc.assert(
    fc.property(start, rest, chunk, (first, second, chunk) => {
      const content = Buffer.concat([Buffer.from(first, 'latin1'), second])
      expect(messages(content, { chunk })).toBe(messages(content))
    }),
    runs,
  )
})

test('a damaged export is read or refused, and no message holds a hash or a secret', async () => {
  const edit = fc.record({ at: fc.nat(), remove: fc.nat(12), insert: fc.string({ unit: awkward, maxLength: 3 }) })
  await fc.assert(
    fc.property(fc.constantFrom(...samples), fc.array(edit, { maxLength: 6 }), (sample, edits) => {
      const damaged = edits.reduce((all, { at, remove, insert }) => {
        const start = at % all.length
        return all.slice(0, start) + insert + all.slice(start + remove)
      }, sample)
      const said = messages(damaged).toLowerCase()
      for (const [, hash] of sample.matchAll(/\$04\$(.{53})/g)) expect(said).not.toContain(hash.slice(25).toLowerCase())
      expect(said).not.toContain(TOTP_SECRET.toLowerCase())
    }),
    runs,
  )
})

test('any value under any key is read or refused, and a secret under the wrong key is not quoted', async () => {
  const ownKeys =
    'identifiers custom_password_hash app_metadata credentials fields raw_app_meta_data alt_id multifactor security'
  const vendorKeys = 'model pk groups Attributes MFAOptions mfaInfo providerUserInfo clientRoles user_status locked_at'
  const keys = [
    ...Object.values(COLUMNS).flatMap(({ keys }) => keys.slice(0, 1)),
    ...`${ownKeys} ${vendorKeys}`.split(' '),
  ]
  const key = fc.constantFrom(...keys.filter((key) => !['name', 'username'].includes(key)))
  const nested = fc.dictionary(
    fc.constantFrom('type', 'value', 'totp', '$oid', '$date', 'roles', 'hash'),
    fc.jsonValue(),
  )
  const value = fc.oneof(fc.jsonValue(), text, nested, fc.array(nested), fc.constantFrom(HASH, TOTP_SECRET))
  const from = fc.constantFrom(...Object.keys(SOURCES))
  await fc.assert(
    fc.property(fc.dictionary(key, value, { maxKeys: 4 }), from, (fields, from) => {
      const said = messages(JSON.stringify([{ username: 'mara', ...fields }]), { from }).toLowerCase()
      expect(said).not.toContain(HASH.slice(7).toLowerCase())
      expect(said).not.toContain(TOTP_SECRET.toLowerCase())
    }),
    runs,
  )
})

test('every account comes out as it went in, in any format, encoding and line end', async () => {
  // Not kept: a carriage return, a database's null, and the mark of a bad byte.
  const password = text.filter(
    (word) => word.trim() !== '' && word.isWellFormed() && !/[\r\ufffd]|^NULL$|^\\N$/.test(word),
  )
  const quoted = (delimiter) => (users) =>
    [['name', 'password'], ...users.map(Object.values)]
      .map((row) => row.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(delimiter))
      .join('\n')
  const format = fc.constantFrom(
    ...[',', ';', '\t', ', '].map(quoted),
    (users) => JSON.stringify(users, null, 2),
    (users) => JSON.stringify({ users }),
    (users) => users.map((user) => JSON.stringify(user)).join('\n'),
  )
  const passwords = fc.array(password, { minLength: 1 })
  const saving = fc.tuple(fc.constantFrom('\n', '\r\n', '\r'), fc.constantFrom('utf8', 'utf16le'), chunk)
  await fc.assert(
    fc.property(passwords, format, saving, (passwords, format, [lineEnd, encoding, chunk]) => {
      const users = passwords.map((password, i) => ({ name: `user${i}`, password }))
      const content = Buffer.from(`\ufeff${format(users).replaceAll('\n', lineEnd)}`, encoding)
      expect(read(content, { chunk, passwords: 'clear' })).toMatchObject({ records: users, failed: [] })
    }),
    runs,
  )
})

test('an exported cell reads back whole, and starts no formula under any delimiter', async () => {
  await fc.assert(
    fc.property(text, (value) => {
      const cell = writeCell(value)
      const [[, parsed]] = parse(`a,${cell},b`)
      expect(restoreCell(parsed)).toBe(value.toWellFormed())
      for (const part of parsed.split(/[;\t\r\n]/)) expect(part).not.toMatch(/^[ "]*[=+\-@]/)
      expect(parsed).not.toMatch(/^[\t\r\n]/)
    }),
    { ...runs, numRuns: runs.numRuns * 5 },
  )
})
