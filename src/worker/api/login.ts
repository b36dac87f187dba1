import { Hono } from 'hono'
import { tokenReply } from '../core/sessions/tokens.ts'
import { login, loginRequest } from '../login/login.ts'
import { clientClaim } from './http/credentials.ts'
import { type AppEnv, operation } from './http/operation.ts'
import { replyWith } from './login-reply.ts'

export const loginRoutes = new Hono<AppEnv>().post(
  '/login',
  operation(
    { summary: 'Log in, or take the next step', body: loginRequest, reply: tokenReply },
    async (ctx, { body, c }) => replyWith(ctx, await login(ctx, body, clientClaim(c, body))),
  ),
)
