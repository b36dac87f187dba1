// The writes of third parties, in the form of writes.ts.
import { expect } from 'vitest'
import { bodyOf, refresh, signIn, verdict } from '../../support/flows.ts'
import { allow, asking, isConsentPage, loggedIn, METADATA, register, tokensFor } from '../flows/third-parties/steps.ts'
import { isLive } from '../ui/pages/visitor.ts'

async function connected(service) {
  const [client, { user, browser }] = [await register(service), await loggedIn(service)]
  const tokens = await tokensFor(browser, asking(service, client))
  async function isShutOut() {
    expect(await isLive(service, tokens)).toBe(false)
    expect(verdict(await refresh(service, tokens.refresh_token))).not.toBe('200')
    expect(await service.sql('SELECT id FROM t_consent WHERE userId = ?', [user.id])).toEqual([])
  }
  return { client, user, tokens, isShutOut }
}

export const thirdPartyWrites = [
  {
    name: "a third party's registration",
    success: '201',
    onlyInserts: true,
    prepare: async (service) => ({
      send: (options) => service.post('/oauth/register', METADATA, options),
      done: async ({ body }) => expect((await service.get(asking(service, body).path)).status).toBe(303),
    }),
  },
  {
    name: "a third party's code",
    success: '200',
    spentBy: 'insert t_session',
    repeat: '400 invalid_grant',
    async prepare(service) {
      const [client, { browser }] = [await register(service), await loggedIn(service)]
      const flow = asking(service, client)
      const form = flow.formFor(await allow(browser, flow))
      return {
        send: (options) => service.request('POST', '/oauth/token', { form, ...options }),
        done: async ({ body }) => expect(await isLive(service, body)).toBe(true),
        recover: async () => expect(isConsentPage(await browser.open(asking(service, client).path))).toBe(false),
      }
    },
  },
  {
    name: "a third party's refresh",
    success: '200',
    async prepare(service) {
      const { tokens } = await connected(service)
      const form = { grant_type: 'refresh_token', refresh_token: tokens.refresh_token }
      return {
        send: (options) => service.request('POST', '/oauth/token', { form, ...options }),
        done: async ({ body }) => expect(await isLive(service, body)).toBe(true),
      }
    },
  },
  {
    name: "withdrawing a third party's consent",
    success: '204',
    spentBy: 'delete t_consent',
    repeat: '404 not_found',
    async prepare(service) {
      const { user, isShutOut } = await connected(service)
      const { access_token: token } = await signIn(service, user)
      const [{ id }] = bodyOf(await service.get('/account/consents', { token })).items
      const send = (options) => service.request('DELETE', `/account/consents/${id}`, { token, ...options })
      return { send, done: isShutOut, recover: isShutOut }
    },
  },
]
