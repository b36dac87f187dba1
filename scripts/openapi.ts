// Writes openapi.json from the routes' contracts. With --check it only fails if the file is stale.

import { readFileSync, writeFileSync } from 'node:fs'
import * as z from 'zod'
import manifest from '../package.json' with { type: 'json' }
import { routes as accountRoutes } from '../src/worker/api/account.ts'
import { routes as adminRoutes } from '../src/worker/api/admin/routes.ts'
import type { Contract } from '../src/worker/api/http/operation.ts'
import { loginRoutes } from '../src/worker/api/login.ts'
import { routes as loginStepRoutes } from '../src/worker/api/login-steps.ts'
import { routes as oauthRoutes } from '../src/worker/api/oauth.ts'
import { publicRoutes } from '../src/worker/api/public/routes.ts'
import { routes as registerRoutes } from '../src/worker/api/register.ts'
import type { RowKind } from '../src/worker/core/settings/kind.ts'
import { KINDS } from '../src/worker/core/settings/kinds.ts'
import { HIDDEN } from '../src/worker/core/settings/secrets.ts'
import { userBlock } from '../src/worker/core/users/reference.ts'
import { builtInMethods } from '../src/worker/login/methods/registry.ts'
import { errors } from '../src/worker/platform/errors.ts'
import { opaque } from '../src/worker/platform/text.ts'

type Schema = z.core.JSONSchema.JSONSchema

const FILE = new URL('../openapi.json', import.meta.url)

/** A method's block as the chain reads it: its own input, the user's name, and any challenge. */
const blocks = builtInMethods.map(({ name, input, challenge }) => {
  const { user, ...own } = (input as z.ZodObject).shape
  const named = user ? z.object({ ...userBlock.shape, ...(user as z.ZodObject).shape }) : z.optional(userBlock)
  return [name, z.object({ ...own, user: named, ...(challenge && { challenge: opaque }) })] as const
})

function toJson(schema: z.core.$ZodType, io: 'input' | 'output'): Schema {
  const { $schema: _, ...json } = z.toJSONSchema(schema, {
    io,
    override: ({ jsonSchema: { properties }, path }) => {
      if (path.at(-1) !== 'identity' || !properties) return
      for (const [name] of blocks) properties[name] = { $ref: `#/components/schemas/${name}` }
    },
  })
  return json
}

/** A row is the text of a setting, so no operation has it as its body. */
function describeRow({ group, schema, secrets = [] }: RowKind): [string, Schema] {
  const { description = group, ...row } = toJson(schema, 'input')
  const place = `The JSON in /admin/storage/_system/${group}/{dataId}.`
  const sealed = secrets.map((field) => ` \`${field}\` reads as "${HIDDEN}", which keeps it when written back.`)
  return [
    `_system.${group}`,
    { ...row, description: `${description}. ${place}${sealed.join('')}`, additionalProperties: false },
  ]
}

function parameters(place: 'path' | 'query', schema: z.core.$ZodType | undefined, path: string): object[] {
  const { properties = {}, required = [] } = schema ? toJson(schema, 'input') : {}
  return Object.entries(properties)
    .filter(([name]) => place === 'query' || path.includes(`{${name}}`))
    .map(([name, schema]) => ({ name, in: place, required: place === 'path' || required.includes(name), schema }))
}

function content(schema: Schema, format: Contract['format']): object {
  if (format === 'text' && schema.type === 'string') return { 'text/plain': { schema } }
  return {
    ...(format === 'form' && { 'application/x-www-form-urlencoded': { schema } }),
    'application/json': { schema },
  }
}

function describe(method: string, path: string, contract: Contract): object {
  const { summary, auth, params, query, body, format, reply, status = reply ? 200 : 204 } = contract
  const bearer = auth || path.startsWith('/admin/') ? [{ bearer: [] }] : []
  const words = path.split(/[^a-z]+/i).filter(Boolean)
  return {
    operationId: method + words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join(''),
    summary,
    tags: words.slice(0, 1),
    security: auth === 'user or receipt' ? [...bearer, {}] : bearer,
    parameters: [...parameters('path', params, path), ...parameters('query', query, path)],
    requestBody: body && { required: true, content: content(toJson(body, 'input'), format) },
    responses: {
      [status]: {
        description: 'Success',
        content: reply && content(toJson(reply, 'output'), format === 'text' ? format : 'json'),
      },
      default: { $ref: '#/components/responses/Error' },
    },
  }
}

const paths: Record<string, Record<string, object>> = {}
for (const { routes } of [
  loginRoutes,
  loginStepRoutes,
  oauthRoutes,
  registerRoutes,
  publicRoutes,
  accountRoutes,
  adminRoutes,
]) {
  for (const route of routes) {
    const { contract } = route.handler as { contract?: Contract }
    if (!contract) continue
    const path = route.path.replace(/:(\w+)/g, '{$1}')
    const method = route.method.toLowerCase()
    paths[path] = { ...paths[path], [method]: describe(method, path, contract) }
  }
}

const error = z.looseObject({
  error: z.enum(Object.keys(errors)),
  error_description: z.string(),
  fields: z.array(z.object({ path: z.string(), cause: z.string() })).optional(),
  receipt: z.string().optional(),
  expires_in: z.int().optional(),
  methods: z.array(z.string()).optional(),
})

const document = {
  openapi: '3.1.0',
  info: { title: 'Postern', version: manifest.version, license: { name: 'MIT', identifier: 'MIT' } },
  paths,
  components: {
    securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } },
    schemas: Object.fromEntries([
      ...blocks.map(([name, block]) => [name, toJson(block, 'input')]),
      ...KINDS.map(describeRow),
    ]),
    responses: {
      Error: {
        description: 'A refusal, or the next step of a login',
        content: content(toJson(error, 'output'), 'json'),
      },
    },
  },
}

const text = `${JSON.stringify(document, null, 2)}\n`
if (!process.argv.includes('--check')) writeFileSync(FILE, text)
else if (readFileSync(FILE, 'utf8') !== text) {
  console.error('openapi.json is stale. Run: npm run openapi')
  process.exitCode = 1
}
