import { Hono } from 'hono'
import * as z from 'zod'
import { listSessions, sessionView } from '../core/sessions/list.ts'
import { type Bearer, tokenReply } from '../core/sessions/tokens.ts'
import { factorView, type UserView, userView, viewFactor, viewUser } from '../core/users/view.ts'
import { deleteOwnAccount } from '../flows/account/close.ts'
import {
  beginContactChange,
  codeAnswer,
  confirmContactChange,
  contactChange,
  contactKind,
  removeContact,
} from '../flows/account/contacts.ts'
import {
  beginEnrolment,
  confirmEnrolment,
  type Enroller,
  enrolled,
  enrolmentAnswer,
  enrolmentStart,
  resumeEnrolment,
} from '../flows/account/enrol.ts'
import { removeFactor, replaceRecoveryCodes } from '../flows/account/factors.ts'
import { changePassword, passwordChange } from '../flows/account/password.ts'
import { changeProfile, profileChange } from '../flows/account/profile.ts'
import { endOtherSessions, endOwnSession } from '../flows/account/sessions.ts'
import { challengeReply } from '../login/challenges.ts'
import { pageOf, pageQuery } from '../platform/paging.ts'
import { anonymousRoutes } from './anonymous.ts'
import { consentRoutes } from './consents.ts'
import { deviceRoutes } from './devices.ts'
import { clientClaim, ownBearer } from './http/credentials.ts'
import { type AppEnv, type Exchange, operation } from './http/operation.ts'
import { identityRoutes } from './identities.ts'
import { replyWith } from './login-reply.ts'

const auth = 'user'
const byId = z.object({ id: z.string().max(64) })
const params = z.object({ factor: z.string().max(64) })
const enrolling = { auth: 'user or receipt', params } as const

const enroller = (c: Exchange, receipt: string | undefined): Promise<Enroller> =>
  receipt ? resumeEnrolment(c.var.ctx, receipt) : ownBearer(c)

/** The profile, less any contact that the client's scopes do not cover. */
const profileFor = ({ account, client }: Bearer): UserView =>
  viewUser({
    ...account,
    ...(!client.scopes.includes('email') && { email: null, emailVerified: false }),
    ...(!client.scopes.includes('phone') && { phone: null, phoneVerified: false }),
  })

export const routes = new Hono<AppEnv>()
  .route('/', anonymousRoutes)
  .route('/account/consents', consentRoutes)
  .route('/account/devices', deviceRoutes)
  .route('/account/identities', identityRoutes)
  .get(
    '/account',
    operation({ summary: 'The profile', auth, reply: userView }, async (_ctx, { c }) => profileFor(await ownBearer(c))),
  )
  .patch(
    '/account',
    operation(
      { summary: 'Change the display name or the locale', auth, body: profileChange, reply: userView },
      async (ctx, { body, c }) => {
        const holder = await ownBearer(c)
        return profileFor({ ...holder, account: await changeProfile(ctx, holder, body) })
      },
    ),
  )
  .delete(
    '/account',
    operation({ summary: 'Delete the account', auth }, async (ctx, { c }) => deleteOwnAccount(ctx, await ownBearer(c))),
  )
  .post(
    '/account/password',
    operation({ summary: 'Change the password', auth, body: passwordChange }, async (ctx, { body, c }) =>
      changePassword(ctx, await ownBearer(c), body),
    ),
  )
  .post(
    '/account/contact',
    operation(
      { summary: 'Send a code to a new email or phone', auth, body: contactChange, reply: challengeReply },
      async (ctx, { body, c }) => beginContactChange(ctx, await ownBearer(c), body),
    ),
  )
  .post(
    '/account/contact/confirm',
    operation(
      { summary: 'Confirm the new email or phone', auth, body: codeAnswer, reply: userView },
      async (ctx, { body, c }) => {
        const holder = await ownBearer(c)
        return profileFor({ ...holder, account: await confirmContactChange(ctx, holder, body) })
      },
    ),
  )
  .delete(
    '/account/contact/:kind',
    operation(
      { summary: 'Remove the email or the phone', auth, params: z.object({ kind: contactKind }) },
      async (ctx, { params, c }) => removeContact(ctx, await ownBearer(c), params.kind),
    ),
  )
  .get(
    '/account/factors',
    operation({ summary: 'List the factors', auth, reply: pageOf(factorView) }, async (_ctx, { c }) => ({
      items: (await ownBearer(c)).account.factors.map(viewFactor),
      next: null,
    })),
  )
  .post(
    '/account/factors/:factor',
    operation(
      {
        summary: 'Begin to add a factor, named by its method',
        ...enrolling,
        body: enrolmentStart,
        reply: challengeReply,
      },
      async (ctx, { params, body, c }) => beginEnrolment(ctx, await enroller(c, body.receipt), params.factor, body),
    ),
  )
  .post(
    '/account/factors/:factor/confirm',
    operation(
      {
        summary: 'Confirm a factor; after a receipt, also finish the login',
        ...enrolling,
        body: enrolmentAnswer,
        reply: enrolled.extend(z.object(tokenReply.shape).partial().shape),
        status: 201,
      },
      async (ctx, { params, body, c }) => {
        const who = await enroller(c, body.receipt)
        const { outcome, ...result } = await confirmEnrolment(ctx, who, params.factor, body, clientClaim(c, body))
        return outcome ? replyWith(ctx, outcome, result) : result
      },
    ),
  )
  .delete(
    '/account/factors/:factor',
    operation({ summary: 'Remove a factor, named by its id', auth, params }, async (ctx, { params, c }) =>
      removeFactor(ctx, await ownBearer(c), params.factor),
    ),
  )
  .post(
    '/account/recovery-codes',
    operation(
      { summary: 'Replace the recovery codes', auth, reply: z.object({ recovery_codes: z.array(z.string()) }) },
      async (ctx, { c }) => ({ recovery_codes: await replaceRecoveryCodes(ctx, await ownBearer(c)) }),
    ),
  )
  .get(
    '/account/sessions',
    operation(
      { summary: 'List the sessions', auth, query: pageQuery, reply: pageOf(sessionView) },
      async (ctx, { query, c }) => listSessions(ctx, await ownBearer(c), query),
    ),
  )
  .delete(
    '/account/sessions',
    operation({ summary: 'End the other sessions', auth }, async (ctx, { c }) =>
      endOtherSessions(ctx, await ownBearer(c)),
    ),
  )
  .delete(
    '/account/sessions/:id',
    operation({ summary: 'End one session', auth, params: byId }, async (ctx, { params, c }) =>
      endOwnSession(ctx, await ownBearer(c), params.id),
    ),
  )
