// What a person does to a page, and what every page must be.
import { expect, onTestFinished } from 'vitest'
import { axeViolations } from '../../../support/browser.ts'
import { totpCode } from '../../../support/flows.ts'

const LOOKS = [
  { colorScheme: 'dark', width: 360, height: 740 },
  { colorScheme: 'light', width: 1280, height: 800 },
]

/** A page that fails its test if a script throws, a dialog opens or the CSP blocks anything. */
export async function watchedPage(browser, options?) {
  const [page, faults] = [await browser.newPage(options), []]
  page.on('pageerror', (error) => faults.push(error.message))
  page.on('dialog', (dialog) => faults.push(dialog.message()) && dialog.dismiss())
  page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()))
  onTestFinished(() => expect(faults).toEqual([]))
  return page
}

/**
 * Checks the page on a dark phone and a light desktop: axe finds nothing, nothing overflows, and no markup from a name
 * or a setting has become an element. With SCREENSHOTS set to a folder, it saves a picture of each.
 */
export async function inspect(page, name) {
  expect(await page.locator('[onerror]').count(), name).toBe(0)
  for (const { colorScheme, width, height } of LOOKS) {
    await page.emulateMedia({ colorScheme })
    await page.setViewportSize({ width, height })
    const folder = process.env.SCREENSHOTS
    if (folder) await page.screenshot({ path: `${folder}/${name}-${width}.png`, fullPage: true, caret: 'initial' })
    expect(await axeViolations(page), `${name}, ${colorScheme}`).toEqual([])
    expect(await page.evaluate(() => document.documentElement.scrollWidth), name).toBeLessThanOrEqual(width)
  }
}

const loadAfter = (page, action) => Promise.all([page.waitForEvent('load'), action()])

/** Fills in fields by name, and presses Enter in the last. */
export async function enter(page, fields) {
  for (const [name, value] of Object.entries(fields)) await page.fill(`[name=${name}]`, value)
  await loadAfter(page, () => page.keyboard.press('Enter'))
}

/** Presses the button or link whose name begins so, and waits for the next page. */
export function press(page, label, within = page) {
  const name = new RegExp(`^${label}`)
  const control = within.getByRole('button', { name }).or(within.getByRole('link', { name }))
  return loadAfter(page, () => control.first().click())
}

/** Logs in on the page at hand: with TOTP if the user has a `totpSecret`. */
export async function logIn(service, page, { name, password, totpSecret }) {
  await enter(page, { name, password })
  if (totpSecret) await enter(page, { passcode: totpCode(service, totpSecret) })
}

export const heading = (page) => page.locator('h1').textContent()
export const alertOf = (page) => page.locator('#failure').textContent()
export const noticeOf = (page) => page.getByRole('status').textContent()
export const rowOf = (page, text) => page.locator('li, tr').filter({ hasText: text })
