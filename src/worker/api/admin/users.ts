import { Hono } from 'hono'
import * as z from 'zod'
import { accountLocks, accountLocksView, unlockAccount } from '../../core/lockout/locks.ts'
import { endSession, endSessionsOf } from '../../core/sessions/end.ts'
import { listSessions, sessionView } from '../../core/sessions/list.ts'
import { deviceView, listDevices } from '../../core/users/devices.ts'
import { searchAccounts } from '../../core/users/list.ts'
import { adminView, factorView, viewFactor, viewForAdmin } from '../../core/users/view.ts'
import { forgetDevices } from '../../flows/account/devices.ts'
import { newUser, userChanges } from '../../flows/admin/user-fields.ts'
import {
  changeUser,
  createUser,
  deleteUser,
  getUser,
  removeFactors,
  removeIdentity,
  userSearch,
} from '../../flows/admin/users.ts'
import { invitationReply, invitationRequest, invite } from '../../flows/invitations/invite.ts'
import { pageOf, pageQuery } from '../../platform/paging.ts'
import * as text from '../../platform/text.ts'
import { notFound } from '../http/errors.ts'
import { type AppEnv, operation } from '../http/operation.ts'

const params = z.object({ id: text.userId })
const below = params.extend({ item: z.string().max(64) })

export const userRoutes = new Hono<AppEnv>()
  .post(
    '/',
    operation({ summary: 'Create a user', body: newUser, reply: adminView, status: 201 }, async (ctx, { body }) =>
      viewForAdmin(await createUser(ctx, body)),
    ),
  )
  .get(
    '/',
    operation({ summary: 'Search users', query: userSearch, reply: pageOf(adminView) }, async (ctx, { query }) => {
      const { items, next } = await searchAccounts(ctx, query)
      return { items: items.map(viewForAdmin), next }
    }),
  )
  .get(
    '/:id',
    operation({ summary: 'Read a user', params, reply: adminView }, async (ctx, { params }) =>
      viewForAdmin(await getUser(ctx, params.id)),
    ),
  )
  .patch(
    '/:id',
    operation(
      { summary: 'Change a user', params, body: userChanges, reply: adminView },
      async (ctx, { params, body }) => viewForAdmin(await changeUser(ctx, params.id, body)),
    ),
  )
  .delete(
    '/:id',
    operation({ summary: 'Delete a user', params }, (ctx, { params }) => deleteUser(ctx, params.id)),
  )
  .post(
    '/:id/invitation',
    operation(
      { summary: 'Invite a user who has never logged in', params, body: invitationRequest, reply: invitationReply },
      async (ctx, { params, body }) => invite(ctx, await getUser(ctx, params.id), body),
    ),
  )
  .get(
    '/:id/factors',
    operation({ summary: "List a user's factors", params, reply: pageOf(factorView) }, async (ctx, { params }) => ({
      items: (await getUser(ctx, params.id)).factors.map(viewFactor),
      next: null,
    })),
  )
  .delete(
    '/:id/factors',
    operation({ summary: "Remove all of a user's factors", params }, (ctx, { params }) =>
      removeFactors(ctx, params.id),
    ),
  )
  .delete(
    '/:id/factors/:item',
    operation({ summary: 'Remove one factor', params: below }, (ctx, { params }) =>
      removeFactors(ctx, params.id, params.item),
    ),
  )
  .delete(
    '/:id/identities/:item',
    operation({ summary: 'Unlink one identity', params: below }, (ctx, { params }) =>
      removeIdentity(ctx, params.id, params.item),
    ),
  )
  .get(
    '/:id/devices',
    operation(
      { summary: "List a user's remembered devices", params, reply: pageOf(deviceView) },
      async (ctx, { params }) => ({
        items: await listDevices(ctx, await getUser(ctx, params.id)),
        next: null,
      }),
    ),
  )
  .delete(
    '/:id/devices',
    operation({ summary: "Forget all of a user's remembered devices", params }, async (ctx, { params }) =>
      forgetDevices(ctx, await getUser(ctx, params.id)),
    ),
  )
  .delete(
    '/:id/devices/:item',
    operation({ summary: 'Forget one remembered device', params: below }, async (ctx, { params }) =>
      forgetDevices(ctx, await getUser(ctx, params.id), params.item),
    ),
  )
  .get(
    '/:id/sessions',
    operation(
      { summary: "List a user's sessions", params, query: pageQuery, reply: pageOf(sessionView) },
      async (ctx, { params, query }) => listSessions(ctx, { account: await getUser(ctx, params.id) }, query),
    ),
  )
  .delete(
    '/:id/sessions',
    operation({ summary: "End all of a user's sessions", params }, async (ctx, { params }) =>
      endSessionsOf(ctx, (await getUser(ctx, params.id)).id),
    ),
  )
  .delete(
    '/:id/sessions/:item',
    operation({ summary: 'End one session', params: below }, async (ctx, { params }) => {
      if (!(await endSession(ctx, params.id, params.item))) notFound()
    }),
  )
  .get(
    '/:id/lock',
    operation({ summary: "When a user's locks end", params, reply: accountLocksView }, async (ctx, { params }) =>
      accountLocks(ctx, (await getUser(ctx, params.id)).id),
    ),
  )
  .delete(
    '/:id/lock',
    operation({ summary: "Lift a user's lock", params }, async (ctx, { params }) =>
      unlockAccount(ctx, (await getUser(ctx, params.id)).id),
    ),
  )
