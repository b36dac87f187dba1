// Input drawn from the schemas of openapi.json, in the right shape and in wrong ones.
import * as fc from 'fast-check'
import openapi from '../../../openapi.json' with { type: 'json' }

/** `FUZZ_SEED` and `FUZZ_RUNS` give another or a longer run. Nothing is shrunk, as each request changes the service. */
export const FUZZING = {
  seed: Number(process.env.FUZZ_SEED ?? 6),
  numRuns: Number(process.env.FUZZ_RUNS ?? 32),
  unbiased: true,
  endOnFailure: true,
}

/** Text that has broken parsers, SQL, headers or pages elsewhere. */
const AWKWARD = [
  ...['', ' ', '\0', 'a\0b', '\r\nx-injected: 1', '\ud800', '\ufeff', '\u202e', '😀'.repeat(64), 'ﷺ'.repeat(20), 'İß'],
  ...["'", '"', '\\', "\\'; --", '?', ':name', '%', '_', '%00', '%E0%A4%A', '../../..', '<script>alert(1)</script>'],
  ...['__proto__', 'constructor', 'toString', 'null', '(errno 1062)', '(hosted)', '0', '-1', '1e309', '1'.repeat(21)],
  ...[
    '0000-01-01',
    '9999-12-31T23:59:59.999-23:59',
    '+',
    '+999',
    '::',
    'a@b',
    'a.b.c',
    '....',
    'e30',
    'x'.repeat(9000),
  ],
  // Normalising this takes time in the square of its length.
  `a${'\u0301'.repeat(500)}${'\u0316'.repeat(500)}`,
]

export const awkwardText = fc.oneof(fc.constantFrom(...AWKWARD), fc.string({ unit: 'binary', maxLength: 20 }))

const junk = fc.oneof(
  awkwardText,
  fc.constantFrom(null, true, -1, 0.5, 1e308, 2 ** 53, [], {}, [[]], [null], JSON.parse('{"__proto__":{"id":1}}')),
  fc.jsonValue({ maxDepth: 2 }),
)

export const weighted = (...choices) => fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })))

function text({ pattern, minLength = 0, maxLength = 40 }) {
  if (pattern) return fc.stringMatching(new RegExp(pattern))
  return weighted([3, fc.string({ minLength, maxLength: Math.min(maxLength, 40) })], [2, awkwardText])
}

/**
 * Values of a schema. Most often a field takes one of the `genuine` values under its name, or `parent.name`, which carry a request past
 * the first checks. With `tame`, nearly all do. With `malformed`, any part may be junk or missing.
 */
function valuesOf(schema, options, name, parent?) {
  const genuine = options.genuine[`${parent}.${name}`] ?? options.genuine[name]
  return weighted(
    [genuine ? 2 : 6, shaped(schema, options, name)],
    ...(genuine ? [[options.tame ? 60 : 12, fc.constantFrom(...genuine)]] : []),
    ...(options.malformed ? [[1, junk]] : []),
  )
}

function shaped(schema, options, name) {
  const { $ref, anyOf, type, properties = {}, required = [] } = schema
  if ($ref) return shaped(openapi.components.schemas[$ref.split('/').at(-1)], options, name)
  if (anyOf) return fc.oneof(...anyOf.map((one) => shaped(one, options, name)))
  if (schema.enum || 'const' in schema) return fc.constantFrom(...(schema.enum ?? [schema.const]))
  if (type === 'null') return fc.constant(null)
  if (type === 'boolean') return fc.boolean()
  if (type === 'string') return text(schema)
  if (type === 'integer') return fc.integer({ min: schema.minimum, max: schema.maximum })
  if (schema.prefixItems) return fc.tuple(...schema.prefixItems.map((one) => valuesOf(one, options, `${name}[]`)))
  if (type === 'array') {
    const length = { minLength: schema.minItems, maxLength: Math.min(schema.maxItems ?? 3, 3) }
    return fc.array(valuesOf(schema.items, options, `${name}[]`), length)
  }
  if (type !== 'object') return junk
  const fields = Object.entries(properties).map(([key, inner]) => {
    const values = valuesOf(inner, options, key, name)
    const isWanted = inner.$ref || options.genuine[key]
    const odds = options.tame ? (isWanted ? [4, 1] : [1, 9]) : [1, 1]
    if (!required.includes(key)) return [key, weighted([odds[0], values], [odds[1], fc.constant(undefined)])]
    return [key, options.malformed ? fc.option(values, { nil: undefined, freq: 20 }) : values]
  })
  return fc.record(Object.fromEntries(fields))
}

const asText = (value) => (typeof value === 'string' ? value : JSON.stringify(value)).toWellFormed()

export const asForm = (fields) =>
  new URLSearchParams(
    Object.entries(fields ?? {}).flatMap(([key, value]) => (value === undefined ? [] : [[key, asText(value)]])),
  )

function bodies(content, options) {
  const encode = { 'application/json': JSON.stringify, 'text/plain': asText }
  return fc.oneof(
    ...Object.entries(content).map(([type, { schema }]) =>
      valuesOf(schema, options, 'body').map((value) => ({ type, body: (encode[type] ?? asForm)(value).toString() })),
    ),
  )
}

/** Bodies that no schema describes. */
export const brokenBodies = fc.record({
  type: fc.constantFrom('application/json', 'application/x-www-form-urlencoded', 'multipart/form-data', 'text/plain'),
  body: fc.oneof(fc.uint8Array(), fc.constantFrom('', '{', 'null', '[]', '['.repeat(30_000), 'a=1&a=2', '%=%')),
})

export const operations = Object.entries(openapi.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ method: method.toUpperCase(), path, ...operation })),
)

/** Requests to one operation, as `{ path, type, body }`. */
export function requestsTo({ path, parameters = [], requestBody }, options) {
  const where = (place) => {
    const chosen = parameters.filter((parameter) => parameter.in === place)
    const values = chosen.map(({ name, schema, required }) => {
      const drawn = valuesOf(schema, options, name)
      return [name, required ? drawn : fc.option(drawn, { nil: undefined, freq: 2 })]
    })
    return fc.record(Object.fromEntries(values))
  }
  const proper = requestBody ? bodies(requestBody.content, options) : fc.constant({})
  const body = requestBody && options.malformed ? weighted([4, proper], [1, brokenBodies]) : proper
  return fc.tuple(where('path'), where('query'), body).map(([params, query, sent]) => {
    const filled = path.replace(/{(\w+)}/g, (_, name) =>
      encodeURIComponent(asText(params[name]).slice(0, 300).toWellFormed()),
    )
    return { path: `${filled}?${asForm(query).toString().slice(0, 10_000)}`, ...sent }
  })
}
