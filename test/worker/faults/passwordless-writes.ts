// The writes of email codes and invitations, in the form of writes.ts.
import { expect } from 'vitest'
import { bodyOf, login } from '../../support/flows.ts'
import { emailBlock, linkIn, newcomer } from '../flows/account/passwordless.ts'
import { isLive, visitor } from '../ui/pages/visitor.ts'

export const passwordlessWrites = [
  {
    name: 'a login with an email code',
    success: '200',
    spentBy: 'update t_user',
    repeat: '401 login_failed',
    async prepare(service) {
      const user = await newcomer(service, { emailVerified: true })
      const email = await emailBlock(service, user)
      return {
        send: (options) => login(service, { email }, options),
        done: async ({ body }) => expect(await isLive(service, body)).toBe(true),
        recover: async () =>
          expect(bodyOf(await service.admin('GET', `/admin/users/${user.id}/sessions`)).items).toEqual([]),
      }
    },
  },
  {
    name: 'an invitation',
    success: '200',
    async prepare(service) {
      const [{ id }, token] = [await newcomer(service), service.env.ADMIN_TOKEN]
      return {
        send: (options) => service.post(`/admin/users/${id}/invitation`, {}, { token, ...options }),
        done: async ({ body }) => expect((await visitor(service).open(linkIn(body.url))).status).toBe(200),
      }
    },
  },
]
