import { globSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { expect, test } from 'vitest'
import openapi from '../../openapi.json' with { type: 'json' }
import manifest from '../../package.json' with { type: 'json' }
import { createProgram } from '../../src/cli/program.ts'
import { createClient } from '../../src/sdk/client/index.ts'
import { publicRoutes } from '../../src/worker/api/public/routes.ts'
import { EVENT_TYPES } from '../../src/worker/core/audit/types.ts'
import { clientRow, rows } from '../../src/worker/core/settings/rows.ts'
import { variableNames } from '../../src/worker/platform/config.ts'
import { errors } from '../../src/worker/platform/errors.ts'
import { routes as consoleRoutes } from '../../src/worker/ui/console/routes.tsx'
import { routes as pages } from '../../src/worker/ui/pages/routes.tsx'

const line = (subject, names) => (names.length > 0 ? `${subject}: ${names.toSorted().join(' ')}` : subject)
const fieldsOf = (message) => Object.keys(Object.values(message?.content ?? {})[0]?.schema.properties ?? {})

function routeLines([path, item]) {
  return Object.entries(item).flatMap(([method, { parameters = [], requestBody, responses }]) => {
    const route = `${method.toUpperCase()} ${path}`
    const takes = [...parameters.flatMap((given) => (given.in === 'query' ? given.name : [])), ...fieldsOf(requestBody)]
    const [status, reply] = Object.entries(responses)[0]
    return [
      ...(takes.length > 0 ? [line(`${route} takes`, takes)] : []),
      line(`${route} gives ${status}`, fieldsOf(reply)),
    ]
  })
}

/** Of the routes outside the JSON API, those that a site may link to or load. */
function linkedRoutes() {
  const paths = [publicRoutes, pages, consoleRoutes].flatMap(({ routes }) => routes.map(({ path }) => path))
  return [...new Set(paths)].filter((path) =>
    /^\/(oauth\/\w+|ui\/(login|account|reset|signup)|console|\w+\.js(on)?)$/.test(path),
  )
}

function commandLines(command, parents = '') {
  const name = `${parents}${command.name()}`
  const args = command.registeredArguments.map((arg) => (arg.required ? ` <${arg.name()}>` : ` [${arg.name()}]`))
  const flags = command.options.flatMap(({ short, long }) => [short, long].filter(Boolean))
  return [line(name + args.join(''), flags), ...command.commands.flatMap((inner) => commandLines(inner, `${name} `))]
}

const typesIn = (file) =>
  [
    ...readFileSync(file, 'utf8').matchAll(/^export (?:type \{([^}]+)\}|(?:type|interface) (\w+)|\{([^}]+)\})/gm),
  ].flatMap(([, list, one, mixed]) => one ?? list?.match(/\w+/g) ?? mixed.match(/(?<=type )\w+/g) ?? [])

async function exportLine(name, entry, types = entry) {
  return line(`exports of ${name}`, [...Object.keys(await import(resolve(entry))), ...typesIn(types)])
}

const shapeOf = (schema) => Object.keys((schema.def.innerType ?? schema).shape ?? {})

async function readSurface() {
  return [
    ...Object.entries(openapi.paths).flatMap(routeLines),
    line('not in the OpenAPI file', linkedRoutes()),
    ...Object.entries(errors).map(([code, [status]]) => `error ${status} ${code}`),
    line('events', EVENT_TYPES),
    line('variables', variableNames),
    ...Object.entries({ ...rows, 'clients/*': clientRow }).map(([key, row]) => line(`setting ${key}`, shapeOf(row))),
    line('package', [...Object.keys(manifest.exports), ...Object.keys(manifest.bin)]),
    await exportLine('postern', 'src/index.ts'),
    await exportLine('postern/verify', 'src/sdk/verify/index.ts'),
    await exportLine('postern/client', 'src/sdk/client/index.ts', 'src/sdk/client/types.ts'),
    await exportLine('postern-sdk/react', 'src/sdk/react/index.ts'),
    line('members of a client', Object.keys(createClient({ issuer: 'https://login.example.com', persist: false }))),
    ...commandLines(createProgram()),
  ]
}

/** A line's subject, and the subject with each of its names. */
function namesIn(text) {
  const [, subject, names = ''] = /^(.+?)(?:: (.*))?$/.exec(text)
  return [subject, ...(names.match(/\S+/g) ?? []).map((name) => `${subject}: ${name}`)]
}

test('the public surface is the pinned one', async () => {
  const hint = 'Run this file with --update to add what is new to surface.txt.'
  await expect(`${(await readSurface()).join('\n')}\n`, hint).toMatchFileSnapshot('surface.txt')
})

test.each(globSync('test/release/released/*.txt'))('no name in %s is lost', async (file) => {
  const present = new Set((await readSurface()).flatMap(namesIn))
  const released = readFileSync(file, 'utf8').trim().split('\n').flatMap(namesIn)
  expect(released.filter((name) => !present.has(name))).toEqual([])
})
