import { scryptSync } from 'node:crypto'
import { parse } from 'csv-parse/sync'
import { beforeAll, expect, test } from 'vitest'
import { generateSecrets } from '../../../src/local/secrets.ts'
import {
  bodyOf,
  codeBlock,
  enrolTotp,
  freshPhone,
  login,
  passwordBlock,
  signIn,
  smsBlock,
  verdict,
  withPassword,
} from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { importJson, users } from './command.ts'
import { HASH } from './read.ts'

const FORMULAS = ['=1+1', '+1+1', '-1+1', '@SUM(A1)', '＝2+2', 'a;=1+1', `'=1+1`, '"=1+1"']
/** More than a page of the export. */
const OTHERS = 1100

const FOREIGN = `$scrypt$ln=4,r=8,p=1$c2FsdA$${scryptSync('secret', 'salt', 32, { N: 16 }).toString('base64url')}`

const service = useService()
const people = {}

beforeAll(async () => {
  const enrolled = await service.createUser({ name: '张伟', domain: 'acme', email: 'wei@example.com', roles: ['a,b'] })
  const { secret, reply } = await enrolTotp(service, { token: (await signIn(service, enrolled)).access_token })
  people.enrolled = { ...enrolled, totpSecret: secret, codes: bodyOf(reply, 201).recovery_codes }
  bodyOf(await recover(service, people.enrolled.codes[0]))

  people.sms = await service.createUser({ phone: freshPhone(), rules: [['password', 'sms']] })
  people.long = await service.createUser({ password: 'a long way round '.repeat(6) })
  people.foreign = await service.createUser({ passwordHash: FOREIGN })
  people.veteran = { name: 'veteran', passwordHash: HASH, passwordHistory: [HASH] }
  bodyOf(await service.admin('POST', '/admin/import', { users: [people.veteran] }))
  people.linked = await service.createUser({ identities: [{ issuer: 'https://id.example.com', subject: '0123' }] })
  people.temporary = await service.createUser({ passwordTemporary: true })
  people.disabled = await service.createUser({ enabled: false, phone: freshPhone(), smsEnrolled: false })
  const metadata = { seats: [1, 0.5, 1e21, 2 ** 53, { a: null }], note: 'a,"b"\n\\N', 李: true }
  people.profiled = await service.createUser({ displayName: 'null', locale: 'pt-BR', metadata })
  for (const text of FORMULAS) {
    const profile = { displayName: text, metadata: { [text]: text } }
    await service.createUser({ id: text, name: text, domain: text, roles: [text], ...profile })
  }
  const others = Array.from({ length: OTHERS }, (_, i) => ({ name: `other${i}`, passwordHash: HASH }))
  for (const half of [others.slice(0, OTHERS / 2), others.slice(OTHERS / 2)]) {
    bodyOf(await service.admin('POST', '/admin/import', { users: half }))
  }
})

const recover = (at, code) => login(at, { password: passwordBlock(people.enrolled), recovery: codeBlock(code) })

async function exportOf(from, format) {
  const { code, stdout, stderr } = await users(from, ['export', '--format', format])
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  return stdout
}

test('a CSV export holds no cell that a spreadsheet would run, whichever delimiter it assumes', async () => {
  const csv = await exportOf(service, 'csv')
  expect(parse(csv, { columns: true }).map(({ name }) => name)).toContain("'=1+1")
  for (const delimiter of [',', ';', '\t']) {
    const options = { delimiter, quote: delimiter === ',' && '"', relax_column_count: true }
    const cells = parse(csv, options).flat()
    expect(cells.filter((cell) => /^\s*"?[=+\-@＝＋－＠]/.test(cell))).toEqual([])
  }
})

test('an export that breaks off says so, and cannot be imported', async () => {
  const undo = service.intercept(({ text }, forward) => (/`id` > /.test(text) ? { status: 503 } : forward()))
  const { code, stdout, stderr } = await users(service, ['export']).finally(undo)
  expect([code, stderr]).toEqual([3, expect.stringContaining('incomplete')])
  expect(await users(service, ['import', '-'], stdout)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('breaks off'),
  })
})

let current = service

test.each(['json', 'csv'])(
  'a %s export gives the same accounts in an empty service with other keys',
  async (format) => {
    const [file, before] = [await exportOf(current, format), await exportOf(current, 'json')]
    for (const table of ['t_user', 't_login_name', 't_identity', 't_session']) await service.sql(`DELETE FROM ${table}`)
    const { SIGNING_KEYS, DATA_KEYS, ADMIN_TOKEN } = await generateSecrets()
    current = await service.addWorker({ env: { SIGNING_KEYS, DATA_KEYS, ADMIN_TOKEN } })

    const created = Object.keys(people).length + FORMULAS.length + OTHERS
    const { code, rows, warnings, ...counts } = await importJson(current, ['-'], file)
    expect({ code, rows, warnings, accounts: counts.created }).toEqual({
      code: 0,
      rows: [],
      warnings: [],
      accounts: created,
    })
    expect(JSON.parse(await exportOf(current, 'json'))).toEqual(JSON.parse(before))
    for (const kept of [FOREIGN, '"subject":"0123"', '"locale":"pt-BR"', '"seats"', '"passwordHistory":["$2y']) {
      expect(before).toContain(kept)
    }

    const { enrolled, sms, long, temporary, disabled } = people
    await service.advanceClock(60_000)
    expect((await signIn(current, enrolled)).user.id).toBe(enrolled.id)
    expect(verdict(await recover(current, enrolled.codes[0]))).toBe('401 login_failed')
    expect(verdict(await recover(current, enrolled.codes.pop()))).toBe('200')
    const { receipt } = bodyOf(await withPassword(current, sms), 401)
    expect(verdict(await login(current, { sms: await smsBlock(current, sms, receipt) }, { receipt }))).toBe('200')
    expect(verdict(await withPassword(current, long))).toBe('200')
    expect(verdict(await withPassword(current, temporary))).toBe('403 password_expired')
    expect(verdict(await withPassword(current, disabled))).toBe('401 login_failed')
  },
)
