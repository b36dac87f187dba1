import { appendFileSync, cpSync, globSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { freePort } from '../../src/local/http.ts'
import { packageFile } from '../../src/local/package.ts'
import { submit, typePassword } from '../sdk/client/site.ts'
import { describeInBrowser } from '../support/browser.ts'
import { blocksOf } from '../support/markdown.ts'
import { useFolder } from '../support/postern.ts'
import { openTerminal } from '../support/terminal.ts'
import { press } from '../worker/ui/pages/screen.ts'

const folder = useFolder()

/** A copy, because the commands build into their folder while other tests read ours. */
function clone() {
  const root = join(folder, 'postern')
  const files = globSync(['src', 'scripts', 'drizzle', 'examples', '*.{json,toml}', 'LICENSE'], { cwd: packageFile() })
  for (const file of files) cpSync(packageFile(file), join(root, file), { recursive: true })
  symlinkSync(packageFile('node_modules'), join(root, 'node_modules'), 'junction')
  return root
}

/** Does with each block what the sentence before it says. A `text` block is what the command before it prints. */
async function follow(blocks, terminals) {
  for (const [index, { prose, language, code }] of blocks.entries()) {
    if (language === 'text') continue
    if (language === 'sh') {
      const next = blocks[index + 1]
      const terminal = terminals[/terminal (\d), run:\s*$/.exec(prose)[1]]
      await terminal.type(code, next?.language === 'text' ? next.code.trim() : undefined)
      continue
    }
    const [, verb, file] = /(Save this as|Add this to the end of)\s`(.+)`:\s*$/.exec(prose)
    if (verb === 'Save this as') writeFileSync(join(folder, file), code)
    else {
      appendFileSync(join(folder, file), code)
      if (file.endsWith('server.mjs')) await terminals[3].shows(/My site is at/)
    }
  }
}

describeInBrowser('the tutorial', (browser) => {
  test('leads from npm start to a site with login, a guarded API and MFA', { timeout: 420_000 }, async () => {
    const [root, ports] = [clone(), { 8787: await freePort(), 3000: await freePort() }]
    const terminals = { 1: openTerminal(root, { PORT: ports[8787] }), 2: openTerminal(root), 3: openTerminal(root) }
    const sections = Object.values(blocksOf('docs/tutorial.md', ports)).filter((blocks) => blocks.length > 0)
    const nextSection = () => follow(sections.shift(), terminals)
    const [site, page] = [`http://localhost:${ports[3000]}/`, await browser.newPage()]
    const sees = (text) => page.getByText(text).first().waitFor()
    async function typeCode(message) {
      const [, passcode] = await terminals[1].shows(new RegExp(`${RegExp.escape(message)}:[^{]*?\\b(\\d{6})\\b`))
      await submit(page, { passcode })
    }
    const mara = { name: 'mara', password: 'otter under the ice' }

    await nextSection()
    await nextSection()
    await nextSection()
    await page.goto(site)
    await press(page, 'Log in')
    await press(page, 'Create an account')
    for (const [name, value] of Object.entries({ email: 'mara@example.com', ...mara })) {
      await page.fill(`input[name=${name}]`, value)
    }
    await press(page, 'Continue')
    await typeCode('Email to mara@example.com')
    await sees('Hello, mara')

    await nextSection()
    await page.reload()
    await page.click('text=Show my orders')
    await sees(/"userId":".+","orders":\["A lantern","A key"\]/)

    await nextSection()
    await page.reload()
    await press(page, 'Refund')
    await press(page, 'Text message')
    await submit(page, { phone: '+12025550123' })
    await typeCode('SMS to +12025550123')
    await press(page, 'I have saved them')
    await sees('Hello, mara')
    await page.click('text=Refund')
    await sees('{"refunded":true}')

    async function logInAgain(user) {
      await page.goto(site)
      const logout = page.waitForResponse((response) => response.request().method() === 'POST')
      await page.click('text=Log out')
      await logout
      await sees('Hello, visitor')
      await press(page, 'Log in')
      await typePassword(page, user)
    }
    await logInAgain(mara)
    await typeCode('SMS to +12025550123')
    await sees('Hello, mara')

    await nextSection()
    await logInAgain({ name: 'demo', password: 'quiet-side-door' })
    await sees('Protect your account')
    expect(sections).toEqual([])

    const readme = blocksOf('README.md', ports)
    await terminals[2].type(readme['Add login to a static site'][1].code)
    await terminals[2].type(readme['Log in without a page'][0].code, '"access_token"')
  })
})
