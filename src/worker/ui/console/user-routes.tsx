import { type Handler, Hono } from 'hono'
import type { AppEnv } from '../../api/http/operation.ts'
import { unlockAccount } from '../../core/lockout/locks.ts'
import { endSessionsOf } from '../../core/sessions/end.ts'
import type { Account } from '../../core/users/table.ts'
import { changeUser, deleteUser, getUser, removeFactors } from '../../flows/admin/users.ts'
import type { Context } from '../../platform/context.ts'
import { parse } from '../../platform/errors.ts'
import { type Sentence, sentence } from '../../platform/sentences.ts'
import { userId } from '../../platform/text.ts'
import { confirmed } from '../kit/confirm.tsx'
import type { Notice } from '../kit/notices.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { adminPage } from './access.tsx'
import { user } from './user.tsx'
import { addUser, editUser } from './user-form.tsx'
import { USERS, userPath } from './user-link.tsx'
import { users } from './users.tsx'

const userPage = (serve: (visit: Visit, account: Account) => Promise<Response>): Handler<AppEnv> =>
  adminPage(async (visit) => serve(visit, await getUser(visit.ctx, parse(userId, visit.query.id, ['id']))))

type Work = (ctx: Context, id: string) => Promise<unknown>

/** Does something to a user. With a `warning` it asks first. */
const action = (work: Work, notice: Notice, warning?: { verb: Sentence; effect: Sentence }): Handler<AppEnv> =>
  userPage((visit, { id, name }) => {
    const { ctx, t } = visit
    const run = async (): Promise<Response> => {
      await work(ctx, id)
      return redirect(visit, notice === 'deleted' ? USERS : userPath(id), notice)
    }
    if (!warning) return run()
    const verb = warning.verb[ctx.language]
    const lead = [<bdi>{name}</bdi>, ' ', warning.effect[ctx.language]]
    return confirmed(visit, { title: verb + t('?', '？'), lead, verb, back: userPath(id) }, run)
  })

const setEnabled =
  (enabled: boolean): Work =>
  (ctx, id) =>
    changeUser(ctx, id, { enabled })

const disabling = {
  verb: sentence('Disable this user', '停用此用户'),
  effect: sentence('will be logged out, and cannot log in until enabled.', '将退出登录，重新启用前无法登录。'),
}
const resetting = {
  verb: sentence('Reset the factors', '重置验证方式'),
  effect: sentence(
    'will be logged out and keep only the password. Make sure first that the request is really theirs.',
    '将退出登录，且仅保留密码。请先确认这是本人的请求。',
  ),
}
const deleting = {
  verb: sentence('Delete this user', '删除此用户'),
  effect: sentence('will be gone for good.', '将被永久删除。'),
}

export const userPages = new Hono<AppEnv>()
  .get('/', adminPage(users))
  .on(['GET', 'POST'], '/new', adminPage(addUser))
  .get('/show', userPage(user))
  .on(['GET', 'POST'], '/edit', userPage(editUser))
  .on(['GET', 'POST'], '/disable', action(setEnabled(false), 'saved', disabling))
  .on(['GET', 'POST'], '/reset-factors', action(removeFactors, 'removed', resetting))
  .on(['GET', 'POST'], '/delete', action(deleteUser, 'deleted', deleting))
  .post('/enable', action(setEnabled(true), 'saved'))
  .post('/end-sessions', action(endSessionsOf, 'ended'))
  .post('/unlock', action(unlockAccount, 'unlocked'))
