import { Hono } from 'hono'
import { tokenReply } from '../core/sessions/tokens.ts'
import { askChallenge, challengeRequest } from '../login/ask.ts'
import { challengeReply } from '../login/challenges.ts'
import { renewPassword, renewRequest } from '../login/renew.ts'
import { clientClaim } from './http/credentials.ts'
import { type AppEnv, operation } from './http/operation.ts'
import { replyWith } from './login-reply.ts'

/** What a login may call between two calls of `/login`, or in place of the last. */
export const routes = new Hono<AppEnv>()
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
