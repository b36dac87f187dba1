import { expect, onTestFinished, test } from 'vitest'
import { json, serve } from '../../../src/local/http.ts'
import { addAuthenticator, axeViolations, describeInBrowser } from '../../support/browser.ts'

describeInBrowser('the browser of these tests', (browser) => {
  async function echo() {
    const server = await serve(async ({ headers }) =>
      json(200, headers, {
        'set-cookie': 'seen=1; SameSite=None; Secure',
        'access-control-allow-origin': headers.origin ?? '*',
        'access-control-allow-credentials': 'true',
      }),
    )
    onTestFinished(() => server[Symbol.asyncDispose]())
    return { here: `http://localhost:${server.port}/`, elsewhere: server.url }
  }
  const headersSent = (page, url) =>
    page.evaluate(async (to) => (await fetch(to, { credentials: 'include' })).json(), url)

  test('sends a cookie to its own site, and keeps it from a request by another', async () => {
    const { here, elsewhere } = await echo()
    const page = await browser.newPage({ address: '198.18.9.9' })
    await page.goto(here)
    expect(await headersSent(page, here)).toMatchObject({ cookie: 'seen=1', 'cf-connecting-ip': '198.18.9.9' })
    await page.goto(elsewhere)
    expect(await headersSent(page, here)).not.toHaveProperty('cookie')
  })

  test('has an authenticator, and axe finds a fault', async () => {
    const page = await browser.newPage()
    expect(await (await addAuthenticator(page)).credentials()).toEqual([])
    await page.setContent('<input>')
    expect(await axeViolations(page)).toContainEqual(expect.stringMatching(/^label: /))
  })
})
