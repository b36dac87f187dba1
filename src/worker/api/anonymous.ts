import { Hono } from 'hono'
import { tokenReply } from '../core/sessions/tokens.ts'
import { beginReset, confirmReset, finishReset, resetAnswer, resetFactor, resetStart } from '../flows/account/reset.ts'
import { beginSignUp, confirmSignUp, signUpAnswer, signUpStart } from '../flows/account/signup.ts'
import { challengeReply } from '../login/challenges.ts'
import { clientClaim } from './http/credentials.ts'
import { type AppEnv, operation } from './http/operation.ts'
import { pendingError, replyWith } from './login-reply.ts'

/** Sign-up and password reset, for someone who is not logged in. */
export const anonymousRoutes = new Hono<AppEnv>()
  .post(
    '/signup',
    operation({ summary: 'Send a sign-up code', body: signUpStart, reply: challengeReply }, (ctx, { body }) =>
      beginSignUp(ctx, body),
    ),
  )
  .post(
    '/signup/confirm',
    operation(
      { summary: 'Make the account, and log in', body: signUpAnswer, reply: tokenReply, status: 201 },
      async (ctx, { body, c }) => replyWith(ctx, await confirmSignUp(ctx, body, clientClaim(c, body))),
    ),
  )
  .post(
    '/password/reset',
    operation({ summary: 'Send a reset code', body: resetStart, reply: challengeReply }, (ctx, { body }) =>
      beginReset(ctx, body),
    ),
  )
  .post(
    '/password/reset/confirm',
    operation({ summary: 'Give the reset code and the new password', body: resetAnswer }, async (ctx, { body }) => {
      const pending = await confirmReset(ctx, body)
      if (pending) throw pendingError(pending)
    }),
  )
  .post(
    '/password/reset/factor',
    operation({ summary: 'Finish a reset with a second factor', body: resetFactor }, (ctx, { body }) =>
      finishReset(ctx, body),
    ),
  )
