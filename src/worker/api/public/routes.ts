import { Hono } from 'hono'
import * as z from 'zod/mini'
import { type Policy, policy } from '../../core/settings/policy.ts'
import { policyFor } from '../../core/settings/settings.ts'
import { offeredLanguages, settingsToShow } from '../../core/settings/words.ts'
import { discovery } from '../../flows/oauth/discovery.ts'
import { relyingParty } from '../../login/methods/relying-party.ts'
import type { Config } from '../../platform/config.ts'
import type { Context } from '../../platform/context.ts'
import { issuerParts } from '../../platform/issuer.ts'
import { oncePer } from '../../platform/memo.ts'
import { publicKeys } from '../../platform/signing-keys.ts'
import { DEFAULT_DOMAIN, domain } from '../../platform/text.ts'
import { notFound } from '../http/errors.ts'
import { type AppEnv, operation, type PublicDocument } from '../http/operation.ts'
import { takesThirdParties } from '../http/origins.ts'
import { publicDocument, serve } from './document.ts'
import { checkReady } from './health.ts'

const json = (value: unknown, maxAge: number) => publicDocument(JSON.stringify(value), maxAge)

const policyDocument = oncePer((current: Policy) => json(current, 5))
const keysDocument = oncePer(async (config: Config) => json({ keys: await publicKeys(config) }, 300))
const apiDocument = oncePer((config: Config) => {
  // Without `servers`, the paths start at the root of the origin.
  const servers = issuerParts(config).path ? [{ url: config.ISSUER }] : undefined
  return oncePer((file: object) => json({ ...file, servers }, 300))
})
const clientDocument = oncePer((scripts: Record<string, string>) =>
  publicDocument(scripts.client ?? notFound(), 300, 'text/javascript; charset=utf-8'),
)

/** The operator's own clients need it while the stores are down, too. */
async function discoveryDocument(ctx: Context): Promise<PublicDocument> {
  const [settings, isOpen] = await Promise.all([settingsToShow(ctx), takesThirdParties(ctx).catch(() => false)])
  return json(discovery(ctx.config.ISSUER, offeredLanguages(settings), isOpen), 300)
}

const policyQuery = z.object({ domain: z._default(domain, DEFAULT_DOMAIN) })
const anyObject = z.looseObject({})
const healthy = z.object({ status: z.literal('ok'), schema: z.optional(z.string()) })

export const publicRoutes = new Hono<AppEnv>()
  .get(
    '/policy',
    operation({ summary: 'The policy in force', query: policyQuery, reply: policy }, async (ctx, { query, c }) =>
      serve(c, await policyDocument(await policyFor(ctx, query))),
    ),
  )
  .get(
    '/.well-known/jwks.json',
    operation({ summary: 'The keys that verify tokens', reply: anyObject }, async (ctx, { c }) =>
      serve(c, await keysDocument(ctx.config)),
    ),
  )
  .on(
    'GET',
    ['/.well-known/openid-configuration', '/.well-known/oauth-authorization-server'],
    operation({ summary: 'Discovery', reply: anyObject }, async (ctx, { c }) => serve(c, await discoveryDocument(ctx))),
  )
  .get(
    '/.well-known/webauthn',
    operation({ summary: 'The origins that may use passkeys', reply: anyObject }, async (ctx, { c }) =>
      serve(c, await json({ origins: (await relyingParty(ctx)).origins }, 5)),
    ),
  )
  .get('/client.js', async (c) =>
    serve(c, await clientDocument((await import('../../generated/scripts.json')).default)),
  )
  .get('/openapi.json', async (c) =>
    serve(c, await apiDocument(c.var.ctx.config)((await import('../../../../openapi.json')).default)),
  )
  .get(
    '/health',
    operation({ summary: 'Whether the Worker runs', reply: healthy }, async () => ({ status: 'ok' as const })),
  )
  .get(
    '/health/ready',
    operation({ summary: 'Whether both stores answer and the schema is current', reply: healthy }, async (ctx) => ({
      status: 'ok' as const,
      schema: await checkReady(ctx),
    })),
  )
