// The writes of a connection's callback and of an invitation's page, in the form of writes.ts. A provider's code and a
// form each work once, so every `send` walks up to its request anew, as a visitor who tries again would.
import { expect } from 'vitest'
import { bodyOf, verdict, withPassword } from '../../support/flows.ts'
import { startProvider } from '../../support/providers.ts'
import { invite, linkIn, newcomer } from '../flows/account/passwordless.ts'
import { answerFor, hrefOn, linkedUser, person, START, stored } from '../flows/connections/steps.ts'
import { formOn, visitor } from '../ui/pages/visitor.ts'

const PASSWORD = 'a-lantern-by-the-gate'

/** The provider behind the connection of that id. */
export const acme = {}

/** Gives the function that stops the provider. */
export async function allowConnection(service) {
  Object.assign(acme, await startProvider())
  await service.setSetting('connections/acme', acme.row)
  return () => acme[Symbol.asyncDispose]()
}

/** `walk` gives the request, or a page that does not lead to it. The first walk is made beforehand. */
async function walking(service, walk) {
  async function begin() {
    const browser = visitor(service)
    return { browser, step: await walk(browser) }
  }
  const ready = [await begin()]
  return async (options) => {
    const { browser, step } = ready.pop() ?? (await begin())
    if (step.status) return step
    const reply = await browser.send(step.form ? 'POST' : 'GET', step.path, { form: step.form, ...options })
    const page = reply.location ? await browser.open(reply.location) : reply
    return { ...page, isLoggedIn: await browser.isLoggedIn() }
  }
}

const callbackFor = async (browser, claims, start?) => ({ path: await answerFor(browser, acme, claims, start) })

const isIn = ({ path, isLoggedIn }) => expect([path.split('?')[0], isLoggedIn]).toEqual(['/ui/account', true])

const subjectsOf = async (service, user) => (await stored(service, user)).identities.map(({ subject }) => subject)

/** `walk` begins at the invitation's page. `hasWayIn` checks what its holder chose. */
async function invited(service, walk, hasWayIn) {
  const user = await newcomer(service)
  const link = linkIn(bodyOf(await invite(service, user)).url)
  const sessions = async () => bodyOf(await service.admin('GET', `/admin/users/${user.id}/sessions`)).items
  return {
    send: await walking(service, async (browser) => {
      const page = await browser.open(link)
      return page.status === 200 ? walk(browser, page) : page
    }),
    async done(page) {
      isIn(page)
      expect(await sessions()).toHaveLength(1)
      await hasWayIn(user)
    },
    async recover() {
      expect(await sessions()).toEqual([])
      await hasWayIn(user)
    },
  }
}

const onPage = { isPage: true, success: '200' }

export const pageWrites = [
  {
    name: "a connection's callback",
    ...onPage,
    async prepare(service) {
      const { claims } = await linkedUser(service)
      return { send: await walking(service, (browser) => callbackFor(browser, claims)), done: isIn }
    },
  },
  {
    name: "a connection's callback that signs up",
    ...onPage,
    async prepare(service) {
      const claims = person()
      return {
        send: await walking(service, (browser) => callbackFor(browser, claims)),
        async done(page) {
          isIn(page)
          const users = await service.sql('SELECT id FROM t_user WHERE email = ?', [claims.email])
          expect(await Promise.all(users.map((user) => subjectsOf(service, user)))).toEqual([[claims.sub]])
        },
      }
    },
  },
  {
    name: "a connection's callback that links",
    ...onPage,
    async prepare(service) {
      const [user, claims] = [await service.createUser(), person()]
      const send = await walking(service, async (browser) => {
        const page = await browser.logIn(user)
        return hrefOn(page, START) ? callbackFor(browser, claims, hrefOn(page, START)) : page
      })
      return { send, done: async () => expect(await subjectsOf(service, user)).toEqual([claims.sub]) }
    },
  },
  {
    name: 'accepting an invitation with a password',
    ...onPage,
    spentBy: 'update t_user',
    repeat: '409',
    prepare: (service) =>
      invited(
        service,
        (_browser, page) => ({ path: formOn(page).path, form: { ...formOn(page).hidden, password: PASSWORD } }),
        async (user) => expect(verdict(await withPassword(service, { ...user, password: PASSWORD }))).toBe('200'),
      ),
  },
  {
    name: "accepting an invitation by a connection's callback",
    ...onPage,
    spentBy: 'COMMIT',
    repeat: '409',
    prepare(service) {
      const claims = person()
      return invited(
        service,
        (browser, page) => callbackFor(browser, claims, hrefOn(page, START)),
        async (user) => expect(await subjectsOf(service, user)).toEqual([claims.sub]),
      )
    },
  },
]
