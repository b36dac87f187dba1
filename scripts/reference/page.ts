import type { RowKind } from '../../src/worker/core/settings/kind.ts'
import { KINDS } from '../../src/worker/core/settings/kinds.ts'
import { clientRow, rows } from '../../src/worker/core/settings/rows.ts'
import { type Config, variables } from '../../src/worker/platform/config.ts'
import { type ErrorCode, errors } from '../../src/worker/platform/errors.ts'
import { errorTexts } from './errors.ts'
import { code, defaultOf, descriptionOf, fieldTable, type Schema, table, toJson, typeOf } from './tables.ts'
import { variableTexts } from './variables.ts'

const section = (name: string, schema: Schema): string[] => [
  `### ${code(name)}`,
  `${descriptionOf(name, schema)}.`,
  fieldTable(schema, 'Field'),
]

const kindSection = ({ group, schema, secrets }: RowKind): string[] => [
  ...section(`${group}/<id>`, toJson(schema)),
  ...(secrets ? [`Stored encrypted, and never shown again: ${secrets.map(code).join(', ')}.`] : []),
]

function settings(): string[] {
  const all = Object.entries(rows).map(([name, schema]) => ({ name, schema: toJson(schema) }))
  const single = all
    .filter(({ schema }) => !schema.properties)
    .map(({ name, schema }) => [code(name), typeOf(schema), defaultOf(schema), descriptionOf(name, schema)])
  return [
    '## Settings',
    'Each setting is a row in the name space `_system`, so the full key of `auth/origins` is `_system/auth/origins`.\n' +
      'A missing field takes its default. [Settings and the policy](settings.md) shows how to change them.',
    '### Rows with one value',
    table(['Row', 'Type', 'Default', 'Meaning'], single),
    ...all.filter(({ schema }) => schema.properties).flatMap(({ name, schema }) => section(name, schema)),
    ...[{ group: 'clients', schema: clientRow }, ...KINDS].flatMap(kindSection),
    '### `locales/<tag>`',
    'Your own sentences in one [language](languages.md), each under its key.',
  ]
}

const errorLines = Object.entries(errors).map(([name, [status]]) => [
  String(status),
  code(name),
  errorTexts[name as ErrorCode],
])

/** The text of docs/reference.md. */
export const referencePage: string = `${[
  '# Reference',
  'Every [setting](#settings), [variable](#variables) and [error](#errors). The routes are in [openapi.json](../openapi.json).\n' +
    '`npm run reference` writes this page from the schemas, so do not edit it by hand.',
  ...settings(),
  '## Variables',
  "These are the Worker's variables and secrets, which you set when you [deploy](deploy.md). An empty one counts as not set.\n" +
    'If one is missing or malformed, the service answers 503 `misconfigured`. `npm start` has [a few more](local.md).',
  fieldTable(toJson(variables), 'Variable', (name) => variableTexts[name as keyof Config]),
  '## Errors',
  'An error is `{"error", "error_description"}`. The code in `error` is stable, so match on it. The description is a\n' +
    "sentence for people, in the caller's [language](languages.md).",
  table(['Status', '`error`', 'When'], errorLines),
].join('\n\n')}\n`
