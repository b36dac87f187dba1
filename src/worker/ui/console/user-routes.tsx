import { type Handler, Hono } from 'hono'
import type { AppEnv } from '../../api/http/operation.ts'
import { unlockAccount } from '../../core/lockout/locks.ts'
import { endSessionsOf } from '../../core/sessions/end.ts'
import type { Account } from '../../core/users/table.ts'
import { forgetDevices } from '../../flows/account/devices.ts'
import { changeUser, deleteUser, getUser, removeFactors } from '../../flows/admin/users.ts'
import type { Context } from '../../platform/context.ts'
import { parse } from '../../platform/errors.ts'
import { userId } from '../../platform/text.ts'
import { confirmed } from '../kit/confirm.tsx'
import type { Notice } from '../kit/notices.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { adminPage } from './access.tsx'
import { unlink } from './identities.tsx'
import { inviteUser } from './invitation.tsx'
import { user } from './user.tsx'
import { addUser, editUser } from './user-form.tsx'
import { USERS, userPath } from './user-link.tsx'
import { users } from './users.tsx'

const userPage = (serve: (visit: Visit, account: Account) => Promise<Response>): Handler<AppEnv> =>
  adminPage(async (visit) => serve(visit, await getUser(visit.ctx, parse(userId, visit.query.id, ['id']))))

type Work = (ctx: Context, id: string) => Promise<unknown>

/** Does something to a user. With a `warning` it asks first. */
const action = (work: Work, notice: Notice, warning?: 'disable' | 'reset' | 'delete'): Handler<AppEnv> =>
  userPage((visit, { id, name }) => {
    const { ctx, t } = visit
    const run = async (): Promise<Response> => {
      await work(ctx, id)
      return redirect(visit, notice === 'deleted' ? USERS : userPath(id), notice)
    }
    if (!warning) return run()
    const lead = t(`user.${warning}Lead`, { name: <bdi>{name}</bdi> })
    return confirmed(
      visit,
      { title: t(`user.${warning}Title`), lead, verb: t(`user.${warning}Verb`), back: userPath(id) },
      run,
    )
  })

const setEnabled =
  (enabled: boolean): Work =>
  (ctx, id) =>
    changeUser(ctx, id, { enabled })

async function forget(visit: Visit, account: Account): Promise<Response> {
  await forgetDevices(visit.ctx, account, visit.form.device)
  return redirect(visit, userPath(account.id), 'removed')
}

export const userPages = new Hono<AppEnv>()
  .get('/', adminPage(users))
  .on(['GET', 'POST'], '/new', adminPage(addUser))
  .get('/show', userPage(user))
  .on(['GET', 'POST'], '/edit', userPage(editUser))
  .on(['GET', 'POST'], '/disable', action(setEnabled(false), 'saved', 'disable'))
  .on(['GET', 'POST'], '/reset-factors', action(removeFactors, 'removed', 'reset'))
  .on(['GET', 'POST'], '/delete', action(deleteUser, 'deleted', 'delete'))
  .post('/invite', userPage(inviteUser))
  .on(['GET', 'POST'], '/unlink', userPage(unlink))
  .post('/enable', action(setEnabled(true), 'saved'))
  .post('/end-sessions', action(endSessionsOf, 'ended'))
  .post('/forget-devices', userPage(forget))
  .post('/unlock', action(unlockAccount, 'unlocked'))
