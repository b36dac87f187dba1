import { mkdtempDisposable, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Settings } from '../../../src/worker/core/settings/settings.ts'
import { wordsFor } from '../../../src/worker/core/settings/words.ts'
import { bodyOf, freshEmail, signIn, withWrongPassword } from '../../support/flows.ts'
import { freshAddress, useService } from '../../support/harness.ts'
import { runPostern } from '../../support/postern.ts'
import { useIntercept } from '../../support/situations.ts'
import { authorization, MARKUP, visitor } from './pages/visitor.ts'

const service = useService()
const asking = (language) => ({ headers: { 'accept-language': language } })
const loginPage = async (language) => (await service.get('/ui/login', asking(language))).text
const notFound = async (language) => (await service.get('/nothing', asking(language))).body.error_description
const offered = async () => (await service.get('/.well-known/openid-configuration')).body.ui_locales_supported
const put = (id, row) => service.admin('PUT', `/admin/storage/_system/locales/${id}`, row)

test.each([
  ['es-MX', 'es', 'Iniciar sesión', 'Aquí no hay nada.'],
  ['nl, fr-CA;q=0.8, en;q=0.5', 'fr', 'Connexion', 'Il n’y a rien ici.'],
  ['fr;q=0, de', 'de', 'Anmelden', 'Hier gibt es nichts.'],
  ['pt-BR', 'pt', 'Entrar', 'Não há nada aqui.'],
  ['ja', 'ja', 'ログイン', 'お探しのものは見つかりません。'],
  ['zh-TW', 'zh-CN', '登录', '未找到请求的内容。'],
])('Accept-Language %s gets pages and errors in %s', async (header, lang, title, error) => {
  const page = await loginPage(header)
  expect(page).toContain(`<html lang="${lang}">`)
  expect(page).toContain(`<h1>${title}</h1>`)
  expect(await notFound(header)).toBe(error)
  expect(await offered()).toContain(lang)
})

test('a link chooses a language, a cookie keeps it, and ui_locales chooses another', async () => {
  await service.setSetting('clients/shop', { redirect_uris: ['https://shop.example/back'] })
  const browser = visitor(service, { 'accept-language': 'es' })
  expect((await browser.open('/ui/login')).text).toContain('<a href="?lang=de" lang="de">Deutsch</a>')
  await browser.open('/ui/login?lang=de')
  expect((await browser.open('/ui/login?lang=xx')).text).toContain('<html lang="de">')
  const { path } = authorization(service, 'shop', 'https://shop.example/back', { ui_locales: 'nl ja-JP' })
  expect((await browser.open(path)).text).toContain('<html lang="ja">')
})

test('the fault of a field is translated', async () => {
  await service.setSetting('auth/policy', { signUp: true })
  const browser = visitor(service, { 'accept-language': 'de' })
  const form = await browser.open('/ui/signup')
  const { text } = await browser.submit(form, { email: 'mara', password: 'lantern-over-water' })
  expect(text).toContain('Das ist keine E-Mail-Adresse.')
})

test('a remembered lock is translated without a store', async () => {
  await service.setSetting('auth/policy', { errorTimes: 1, lockTime: 2 })
  const attempt = () => withWrongPassword(service, { name: 'nobody' }, { address, ...asking('de') })
  const address = freshAddress()
  await attempt()
  await attempt()
  const calls = []
  useIntercept(service, (call, forward) => calls.push(call) && forward())
  expect((await attempt()).body.error_description).toBe(
    'Nach 1 Fehlversuch ist diese IP-Adresse für 2 Minuten gesperrt.',
  )
  expect(calls.filter(({ store }) => store === 'redis')).toEqual([])
})

test("a notice is in the account's language, whoever made the change", async () => {
  const user = await service.createUser({ email: freshEmail(), emailVerified: true, locale: 'fr-CA' })
  const { access_token: token } = await signIn(service, user)
  const change = { currentPassword: user.password, password: 'lantern-over-water' }
  expect((await service.post('/account/password', change, { token, ...asking('ja') })).status).toBeLessThan(300)
  const { text, html } = await service.nextMessage(user.email)
  expect(text).toMatch(/^Postern\s: Votre mot de passe a été modifié\./)
  expect(html).toContain('>Votre mot de passe a été modifié.')
})

test('an override stays text, and falls back to the base language', async () => {
  await service.setSetting('locales/pt-BR', { 'login.title': MARKUP, 'error.notFound': 'Nada.' })
  await service.setSetting('locales/pt', { 'login.submit': 'Acessar' })
  const page = await loginPage('pt-BR')
  expect(page).toContain('&lt;img src=x')
  expect(page).not.toContain('<img src=x')
  for (const text of ['lang="pt-BR"', 'Acessar', 'Senha']) expect(page).toContain(text)
  expect([await notFound('pt-BR'), await notFound('pt-PT')]).toEqual(['Nada.', 'Não há nada aqui.'])
})

test('an added language is offered, has its direction, and falls back to English', async () => {
  await service.setSetting('locales/ar', { 'login.title': 'تسجيل الدخول' })
  await service.setSetting('locales/ar.2', { 'field.password': 'كلمة المرور' })
  const page = await loginPage('ar-SA')
  for (const text of ['<html lang="ar" dir="rtl">', 'تسجيل الدخول', 'كلمة المرور', 'User name or email']) {
    expect(page).toContain(text)
  }
  expect(await loginPage('en')).toContain('<a href="?lang=ar" lang="ar">العربية</a>')
  expect(await offered()).toContain('ar')
})

test.each([
  ['nl', { 'login.titel': 'x' }, 'login.titel', 'is not the key of a sentence'],
  ['nl', JSON.parse('{"__proto__":"x"}'), '__proto__', 'is not the key of a sentence'],
  ['nl', { 'login.title': ' ' }, 'login.title', 'must be a sentence'],
  ['nl', { 'login.title': '{code}' }, 'login.title', 'has the unknown placeholder {code}'],
  ['nl', { 'message.code.login': '{service}' }, 'message.code.login', 'lacks the placeholder {code}'],
  ['nl', { 'recovery.left': '{count} {count|one:x}' }, 'recovery.left', expect.stringContaining('plural')],
  ['nl', { 'recovery.left': '{{count}}' }, 'recovery.left', 'has a brace outside a placeholder'],
  ['nl', ['x'], '', 'is not a JSON object'],
  ['pt_br', {}, 'dataId', expect.stringContaining('language tag')],
])('the row %s with %j is refused', async (id, row, path, cause) => {
  expect(bodyOf(await put(id, row), 400).fields).toEqual([{ path, cause }])
})

test('a corrupt row breaks nothing, and its sound sentences count', async () => {
  const rows = { es: '{', 'es.2': '{"error.notFound":7,"login.title":"{x}","login.submit":"Pasa"}', 'x_!': '{}' }
  for (const [id, text] of Object.entries(rows)) {
    const insert = "INSERT INTO t_storage (nameSpace, groupId, dataId, dataValue) VALUES ('_system', 'locales', ?, ?)"
    await service.sql(insert, [id, text])
  }
  await service.setSetting('auth/policy', {})
  expect(await loginPage('es')).toMatch(/<h1>Iniciar sesión<\/h1>.*>Pasa</s)
  expect(await notFound('es')).toBe('Aquí no hay nada.')
})

test("a custom method's sentence is in Chinese or else in English", async () => {
  const told = async (tag) => (await wordsFor([tag], new Settings({}))).tell({ en: 'No.', zh: '不。' })
  expect(await Promise.all(['zh-TW', 'de'].map(told))).toEqual(['不。', 'No.'])
})

test('the command lists the keys, and spreads a whole language over rows', async () => {
  const env = { POSTERN_URL: service.url, ADMIN_TOKEN: service.env.ADMIN_TOKEN }
  const run = (...words) => runPostern(['locales', ...words, '--json'], { env })
  await using folder = await mkdtempDisposable(join(tmpdir(), 'postern-'))
  const file = join(folder.path, 'nl.json')
  const set = (sentences) => writeFile(file, JSON.stringify(sentences)).then(() => run('set', 'nl', file))

  const english = JSON.parse((await run('keys')).stdout)
  const whole = Object.fromEntries(Object.entries(english).map(([key, text]) => [key, `NL ${text}`]))
  expect((await set({ ...whole, nonsense: 'x' })).stderr).toContain('nonsense is not the key of a sentence')
  expect(await offered()).not.toContain('nl')
  expect(JSON.parse((await set(whole)).stdout).rows).toContain('nl.2')
  expect(await loginPage('nl')).toContain('<h1>NL Log in</h1>')
  await set({ 'error.notFound': 'Niets.' })
  expect(await loginPage('nl')).toContain('<h1>Log in</h1>')
  await run('delete', 'nl')
  expect(await offered()).not.toContain('nl')
})
