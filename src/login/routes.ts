import { Hono } from 'hono'
import { clientClaim } from '../http/credentials.ts'
import { type AppEnv, operation } from '../http/operation.ts'
import { tokenReply } from '../sessions/tokens.ts'
import { askChallenge, challengeRequest } from './ask.ts'
import { challengeReply } from './challenges.ts'
import { login, loginRequest } from './login.ts'
import { renewPassword, renewRequest } from './renew.ts'
import { replyWith } from './reply.ts'

export const loginRoutes = new Hono<AppEnv>()
  .post(
    '/login',
    operation(
      { summary: 'Log in, or take the next step', body: loginRequest, reply: tokenReply },
      async (ctx, { body, c }) => replyWith(ctx, await login(ctx, body, clientClaim(c, body))),
    ),
  )
  .post(
    '/login/challenge',
    operation(
      { summary: 'Send a code, or get passkey options', body: challengeRequest, reply: challengeReply },
      (ctx, { body }) => askChallenge(ctx, body),
    ),
  )
  .post(
    '/password/renew',
    operation(
      { summary: 'Replace an expired password', body: renewRequest, reply: tokenReply },
      async (ctx, { body, c }) => replyWith(ctx, await renewPassword(ctx, body, clientClaim(c, body))),
    ),
  )
