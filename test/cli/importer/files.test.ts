import { gzipSync } from 'node:zlib'
import { parse } from 'csv-parse/sync'
import { describe, expect, test } from 'vitest'
import { fixture, HASH, read, TOTP_SECRET } from './read.ts'

const plain = fixture('plain.csv')
const table = parse(plain)
const write = (delimiter, cell = (text) => `"${text}"`) => table.map((row) => row.map(cell).join(delimiter)).join('\n')
const utf16 = (text) => Buffer.from(text, 'utf16le')
const withNames = (hex) => Buffer.concat([Buffer.from('id,name\n1,'), Buffer.from(hex, 'hex')])

test('a clean table', () => {
  const { records, failed, warnings } = read(plain)
  expect(records).toMatchObject([
    { id: '1001', name: 'René', emailVerified: true, smsEnrolled: true, roles: ['editor', 'staff'], enabled: true },
    { id: '1002', passwordHash: HASH, smsEnrolled: false, enabled: false, createdAt: '2024-02-01T10:30:00.000Z' },
    { id: '1003', totpSecret: TOTP_SECRET, createdAt: '2023-11-30T07:00:00.000Z' },
  ])
  expect([...failed, ...warnings]).toEqual([])
})

test.each(
  Object.entries({
    'a byte-order mark': `\ufeff${plain}`,
    'UTF-16': utf16(`\ufeff${plain}`),
    'UTF-16, big end first': utf16(`\ufeff${plain}`).swap16(),
    'UTF-16 without a mark': utf16(plain),
    'Windows-1252': Buffer.from(plain, 'latin1'),
    'Windows line ends': plain.replaceAll('\n', '\r\n'),
    'old Mac line ends': plain.replaceAll('\n', '\r'),
    semicolons: write(';'),
    'tabs and no quotes': write('\t', (text) => text),
    'spaces after commas': write(', '),
    'a title': `Users, "all of them\nName,Monthly export\n\n${plain}`,
    "Excel's separator line": `sep=;\n${write(';')}`,
    'empty rows': `${plain.replaceAll('\n', '\n\n  \n')},,,,,,,,,,\n`,
    'a separator after each row': plain.replaceAll('\n', ',\n'),
    'other headers': plain.replace(/.*/, (header) =>
      header.toUpperCase().replaceAll('_', ' ').replace('NAME', 'Login '),
    ),
    'the header again': plain.replace('1003', `${table[0]}\n1003`),
    'a Markdown fence': `\`\`\`csv\n${plain}\`\`\`\n`,
    "MySQL's frame": `+--+--+\n${write(' | ', (text) => text)
      .replace(/.+/g, '| $& |')
      .replace('\n', '\n+--+--+\n')}\n+--+--+\n3 rows in set (0.00 sec)\n`,
    "psql's frame": `${write(' | ', (text) => text).replace('\n', '\n----+----\n')}\n(3 rows)\n`,
    'a rule under each header': plain.replace('\n', `\n${table[0].map(() => '---')}\n`),
    'Ctrl-Z at its end': `${plain}\x1a`,
    'digits kept as text': plain.replace(/\+\d{11,}|^100\d/gm, '="$&"'),
    'yes and no': plain.replaceAll('true', 'Yes').replaceAll('false', 'N'),
    'one and zero': plain.replaceAll('true', '1.0').replaceAll('false', '0'),
    exponents: plain.replaceAll('true', '1E+00').replaceAll('false', '0.00E+00'),
    'Chinese yes and no': plain.replaceAll('true', '是').replaceAll('false', '否'),
    'database nulls': plain.replace(',,,,,', ',NULL,\\N,null,NULL,'),
    'ids with a point': plain.replace(/^100\d/gm, '$&.0'),
    'dates with the day first': plain.replace('2024-01-15', '15/01/2024').replace('2024-02-01', '01/02/2024'),
    'dates with the month first': plain.replace('2024-01-15', '1/15/2024').replace('2024-02-01', '2/1/2024'),
  }),
)('the same accounts from a table with %s', (_, content) => {
  expect(read(content)).toMatchObject({ records: read(plain).records, failed: [] })
  expect(read(content, { chunk: 1 }).records).toEqual(read(plain).records)
})

describe('code pages', () => {
  test.each([
    ['GBK', 'd5c5ceb0', '张伟'],
    ['GBK that could be Korean', 'c0eec3f7', '李明'],
    ['Windows-1252', '4a6fe36f204f92427269656e', 'João O’Brien'],
  ])('%s is recognised, and a name is shown to check it by', (_, hex, name) => {
    expect(read(withNames(hex))).toMatchObject({ names: [name], warnings: [expect.stringContaining(name)] })
  })

  test.each([
    ['windows-1251', 'cff0e8ece5f0', 'Пример'],
    ['shift_jis', '8352838b8355', 'コルザ'],
    ['euc-kr', 'b0a1b3aab4d9b6f3b8b6', '가나다라마'],
  ])('%s must be named', (encoding, hex, name) => {
    expect(() => read(withNames(hex))).toThrow('--encoding')
    expect(read(withNames(hex), { encoding }).names).toEqual([name])
  })

  test('a stray byte in UTF-8 costs its row', () => {
    const { names, failed } = read(Buffer.concat([Buffer.from('name\nZoë\nRené\nJos'), Buffer.of(0xe9)]))
    expect(names).toEqual(['Zoë', 'René'])
    expect(failed).toEqual([{ line: 4, cause: expect.stringContaining('encoding') }])
  })
})

describe('bad rows of a table', () => {
  test('are reported by the line on which they start, and the rest load', () => {
    const { names, failed } = read('name,note\na,"two\r\nlines"\nb\nc,"open\nd,5" nail\ne,x,y\nf,"open too\ng,""\n')
    expect(names).toEqual(['a', 'd', 'g'])
    expect(failed.map(({ line }) => line)).toEqual([4, 5, 7, 8])
  })

  test('a quote that never closes costs one line of a long file', () => {
    const rows = Array.from({ length: 3000 }, (_, i) => `${i === 100 ? '"' : ''}user${i},x`)
    const { names, failed } = read(['name,note', ...rows].join('\n'))
    expect(names).toHaveLength(2999)
    expect(failed).toEqual([{ line: 102, cause: 'a quotation mark is not closed' }])
  })

  test('cells of several lines are whole wherever they fall in a long file', () => {
    const rows = Array.from({ length: 1500 }, (_, i) => `user${i},"one\ntwo\nthree"`)
    const { accounts, failed } = read(['name,note', ...rows].join('\n'))
    expect([accounts.map(({ line }) => line), failed]).toEqual([rows.map((_, i) => 2 + 3 * i), []])
  })

  test('two columns of one name must agree', () => {
    expect(read('name,id,id\na,1,1\nb,2,3').failed).toEqual([
      { line: 3, name: 'b', cause: 'two columns are called id, and they differ' },
    ])
  })
})

describe('JSON', () => {
  const [a, b] = ['{"id": 123456789012345678901, "name": "a"}', '{"ID": 7, "User Name": "b", "note": [{}]}']

  test.each([
    ['an array', `[\n${a},\n${b}\n]`, [2, 3]],
    ['one line', `[${a},${b}]`, [1, 1]],
    ['lines', `${a}\n\n${b}\n`, [1, 3]],
    ['lines with commas', `${a},\n${b.replace(/}$/, ',}')},\n`, [1, 2]],
    ['a wrapper', `{"total": 2, "users": [\n${a},\n${b}], "next": null}`, [2, 3]],
    ['indented objects in a row', `{\n${a.slice(1)}\n{\n${b.slice(1)}`, [1, 3]],
    ['the output of npm run', `\n> postern@0.1.0 postern\n> node main.ts\n\n[\n${a},\n${b}\n]`, [6, 7]],
    ["DBeaver's export", `{\n"select * from \\"people\\"": [\n${a},\n${b}\n]}`, [3, 4]],
    ["phpMyAdmin's export", `[\n{"type":"header"},\n{"type":"table","name":"t","data":\n[\n${a},\n${b}\n]}]`, [5, 6]],
    ['a block comment', `[\n${a},\n  /* the "others" ] */\n${b}\n]`, [2, 4]],
    ['a comment and a last comma', `// users\n[\n${a},\n${b},\n]`, [3, 4]],
  ])('as %s keeps ids whole and lines right', (_, content, lines) => {
    expect(read(content).accounts).toMatchObject([
      { line: lines[0], record: { id: '123456789012345678901', name: 'a' } },
      { line: lines[1], record: { id: '7', name: 'b' } },
    ])
  })

  test.each([1, 7, 65_536])('text that looks like syntax stays text, in pieces of %i bytes', (chunk) => {
    const metadata = { '}': '"users": [{', '\\': '\\"],', remark: '\n// x', id: '12345678901234567890', list: ',]' }
    const users = [{ name: 'a', metadata }, { name: 'b' }]
    for (const content of [users, { note: '"users": [', other: { users: [{ name: 'c' }] }, users }]) {
      for (const indent of [0, 2])
        expect(read(JSON.stringify(content, null, indent), { chunk }).records).toMatchObject(users)
    }
  })

  test('the list is found after any number of other members', () => {
    for (let count = 0; count < 60; count++) {
      const others = Array.from({ length: count }, (_, i) => `"k${i}": 1, `).join('')
      expect(read(`{${others}"users": [${a}]}`).names).toEqual(['a'])
      expect(read(`{"x": [], ${others}${others}"users"\n:\n[${a}]}`).names).toEqual(['a'])
    }
  })

  test('a piece may end anywhere in a string or a remark, after any number of lines', () => {
    for (let count = 40; count < 52; count++) {
      const content = `[{${'\n'.repeat(count)}  // x\n${'\n'.repeat(count)}"name":"a","display_name":"x\\"]"},${b}]`
      expect(read(content, { chunk: 1 }).records).toMatchObject([{ displayName: 'x"]' }, { name: 'b' }])
    }
  })

  test.each([`[${a}]\n${b}`, `[${a}],\n${b}`, `[${a}]\n{"name": "b", "realm": "shop"}`, `{"users":\n[${a}]} ${b}`])(
    'what follows the list fails by its line: %j',
    (content) => {
      const failed = [{ line: 2, cause: 'it is outside the list of accounts' }]
      expect(read(content)).toMatchObject({ names: ['a'], failed })
    },
  )

  test('pages that were joined end to end are read, also empty ones', () => {
    const pages = [a, '', b].map((user) => `{\n"users": [${user}], "next": 1}`)
    expect(read(pages.join('\n'))).toMatchObject({ names: ['a', 'b'], failed: [] })
  })

  test('pages may have a line each, or stand in a list', () => {
    const pages = [a, b].map((user) => `{"Users":[${user}],"PaginationToken":"x"}`)
    for (const content of [pages.join('\n'), `[${pages}]`]) {
      expect(read(content)).toMatchObject({ names: ['a', 'b'], failed: [] })
    }
  })

  test('several tables are refused by name, unless the others are empty', () => {
    const table = (name, rows) => `{"type":"table","name":"${name}","database":"d","data":\n[${rows}]}`
    const files = (rows) => [
      `[{"type":"header"},${table('roles', rows)},${table('people', a)}]`,
      `{"app_users": [${a}], "roles": [${rows}]}`,
      `{"items": [${rows}], "users": [${a}]}`,
    ]
    for (const content of files(b)) expect(() => read(content)).toThrow(/several tables.*(roles|items).*--join/)
    for (const content of files('')) expect(read(content).names).toEqual(['a'])
  })

  test.each(['items', 'data'])("an account's own list called %s is not taken for the accounts unsaid", (list) => {
    const accounts = ['a', 'b'].map((username) => ({ username, [list]: [{ name: 'sword' }] }))
    for (const some of [accounts, accounts.slice(1)]) {
      const content = some.map((one) => JSON.stringify(one, null, 2)).join('\n')
      expect(read(content).skipped).toMatchObject([
        { cause: expect.stringContaining(`or hold the accounts in ${list}`) },
      ])
    }
    expect(read(JSON.stringify(accounts)).names).toEqual(['a', 'b'])
    expect(read(JSON.stringify({ name: 'Staff', [list]: [{ name: 'a' }] })).names).toEqual(['a'])
  })

  test('an object with a password is not taken for a wrapper, whatever its list holds', () => {
    const account = { username: 'a', password_hash: HASH, items: [{ name: 'x', email: 'friend@example.com' }] }
    expect(() => read(JSON.stringify(account, null, 2))).toThrow('may be an account')
  })

  test('a wrapper may name whoever made the export, or have a checksum', () => {
    expect(read('{"hash": "abc", "data": [{"name": "a"}]}')).toMatchObject({ names: ['a'], skipped: [] })
    const join = ['{"email": "operator@example.com", "data": [{"user_id": 1, "role": "r"}]}']
    expect(read('id,name\n1,a', { join }).records).toMatchObject([{ roles: ['r'] }])
    for (const [key, skipped] of [
      ['username', []],
      ['name', [{ line: 1 }]],
    ]) {
      expect(read(`{"email": "operator@example.com", "data": [{"${key}": "a"}]}`)).toMatchObject({
        names: ['a'],
        failed: [],
        skipped,
      })
    }
    expect(read(`{"email": "operator@example.com", "users": [${a}]}`).names).toEqual(['a'])
  })

  test('what stands beside the list may be long', () => {
    const [texts, sessions] = [Array(250).fill('x'.repeat(4500)), Array(1700).fill({ text: 'x'.repeat(10_000) })]
    expect(read(JSON.stringify({ users: [{ name: 'a' }], texts, sessions })).names).toEqual(['a'])
  })

  test.each(['/* x */ ', '>', '`'])('a line of JSON Lines that begins with %j is no remark', (start) => {
    expect(read(`${a}\n${b}\n${start}{"name": "c"}`).failed).toEqual([{ line: 3, cause: 'it is not valid JSON' }])
  })

  test('no number is rounded into another id', () => {
    const ids = ['1.2345678901234567e+19', '9007199254740993.0', '12', '1e2']
    const { records, failed } = read(ids.map((id, i) => `{"id": ${id}, "name": "u${i}"}`).join('\n'))
    expect(records.map(({ id }) => id)).toEqual(['9007199254740993.0', '12', '100'])
    expect(failed).toMatchObject([{ line: 1, cause: expect.stringContaining('scientific notation') }])
  })

  test('a key that tells the product counts however late it comes', () => {
    const users = Array.from({ length: 60 }, (_, i) => ({ email: `u${i}@example.com`, remember_token: 'x' }))
    const last = { email: 'z@example.com', requiredActions: ['CONFIGURE_TOTP'] }
    expect(read(JSON.stringify([...users, last])).failed).toMatchObject([{ name: 'z@example.com' }])
  })

  test('a line of JSON Lines that nests without end costs that line', () => {
    const { names, failed } = read(`${a}\n{"name": "x", "rules": ${'['.repeat(50_000)}${']'.repeat(50_000)}}`)
    expect([names, failed]).toEqual([['a'], [{ line: 2, cause: 'it is not valid JSON' }]])
  })

  test('a broken line of JSON Lines costs that line, even the first', () => {
    const { names, failed } = read(`{"name": "x\n${a}\n[1]\n${b}`)
    expect(names).toEqual(['a', 'b'])
    expect(failed).toEqual([
      { line: 1, cause: 'it is not valid JSON' },
      { line: 3, cause: 'it is not a JSON object' },
    ])
  })

  test('an item that is no account costs that item', () => {
    expect(read(`[${a},\nnull,\n{"name": {}},\n${b}]`).failed.map(({ line }) => line)).toEqual([2, 3])
  })
})

test.each([
  ['nothing', ' \n', 'it is empty'],
  ['no header', `mara,${HASH},login\n`, 'no header'],
  ['a header that is not known', 'Kürzel;Postfach\nml;mara@example.com', /its columns are Kürzel, Postfach.*--map/],
  ['names and passwords', 'mara,lantern\nivo,candle', /\(cells in its first line: 2\)/],
  ['keys that are not known', '[{"nick": "mara"}]', /none of its columns \(nick\).*--map/],
  ['XML', '<?xml version="1.0"?>\n<users/>', 'it is XML'],
  ['a workbook', Buffer.from('504b030414', 'hex'), 'save or unpack it as CSV'],
  ['SQL', "INSERT INTO users (id, username, email) VALUES\n(1, 'mara', 'mara@example.com');", 'it is SQL'],
  ['gzip', gzipSync(plain), 'compressed'],
  ['JSON that breaks off', '[\n{"name": "a"},\n{"name": "b"}', 'breaks off at line 3'],
  ['broken JSON', `[\n{"name": "a"},\n{"name": "b" "${HASH}"}]`, /^line 3 is not valid JSON$/],
  ['endless nesting', `[{"name": ${'['.repeat(100_000)}`, 'line 1 is not valid JSON'],
  ['an endless string', `[\n{"name": "${'\\n'.repeat(2 ** 22)}"}]`, 'is too long'],
  ['an endless account', `[\n{"name": [${`["${'a'.repeat(2 ** 14)}"],`.repeat(1025)}0]}]`, 'is too long'],
  ['a wrapper with its accounts elsewhere', '{"realm": "r", "people": [{"name": "a"}]}', 'no accounts in a list'],
  ['an endless line', `name\n${'a'.repeat(2 ** 21)}`, 'line 2 is longer'],
])('a file of %s is refused whole', (_, content, message) => {
  expect(() => read(content)).toThrow(message)
})
