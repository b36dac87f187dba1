import { globSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path/posix'
import { expect, test } from 'vitest'

/** The Worker's layers, from the top. Each imports only from itself and those after it. */
const LAYERS = ['ui', 'api', 'flows', 'login', 'core', 'platform', 'generated'].map((name) => `src/worker/${name}/`)

/** What the files under a path may import. The first path that fits a file is its rule. */
const RULES = [
  ...LAYERS.map((layer, i) => [layer, LAYERS.slice(i)]),
  ['src/worker/', ['src/worker/']],
  ['src/index.ts', ['src/worker/']],
  ['src/sdk/', ['src/sdk/']],
  ['src/local/', ['src/local/', ...LAYERS.slice(4)]],
  ['src/cli/', ['src/cli/', 'src/local/', ...LAYERS.slice(2)]],
]

/** Read from the text, so that imports of types count too. */
const importsOf = (file) =>
  [...readFileSync(file, 'utf8').matchAll(/(?:from |import ?\(?)'(\.[^']+)'/g)]
    .map(([, path]) => join(dirname(file), path))
    .filter((path) => path.startsWith('src/'))

const graph = new Map(globSync('src/**/*.{ts,tsx}').map((file) => [file.replaceAll('\\', '/'), importsOf(file)]))

test("a file's path says what it may import", () => {
  expect([...graph.values()].flat().length).toBeGreaterThan(1000)
  const strays = [...graph].flatMap(([file, imports]) => {
    const [, allowed = []] = RULES.find(([path]) => file.startsWith(path)) ?? []
    return imports.filter((to) => !allowed.some((path) => to.startsWith(path))).map((to) => `${file} -> ${to}`)
  })
  expect(strays).toEqual([])
})

test('no file imports itself through others, not even for a type', () => {
  const [circles, seen] = [[], new Set()]
  function follow(file, trail) {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file].join(' -> '))
    if (seen.has(file)) return
    seen.add(file)
    for (const next of graph.get(file) ?? []) follow(next, [...trail, file])
  }
  for (const file of graph.keys()) follow(file, [])
  expect(circles).toEqual([])
})

test('no export is unused', () => {
  const files = globSync('{src,test,bench,scripts}/**/*.{ts,tsx}', { exclude: ['**/node_modules/**'] })
  const texts = new Map(files.map((file) => [file.replaceAll('\\', '/'), readFileSync(file, 'utf8')]))
  const filesWith = new Map()
  for (const text of texts.values()) {
    for (const word of new Set(text.match(/\w+/g))) filesWith.set(word, (filesWith.get(word) ?? 0) + 1)
  }
  const unused = [...graph.keys()].flatMap((file) =>
    [...texts.get(file).matchAll(/^export (?:async )?(const|function|class|interface|type)\*? (\w+)/gm)]
      .filter(([, , name]) => filesWith.get(name) === 1)
      // A type may be exported for the signatures in its own file.
      .filter(([, kind, name]) => !/interface|type/.test(kind) || texts.get(file).split(name).length < 3)
      .map(([, , name]) => `${file}: ${name}`),
  )
  expect(unused).toEqual([])
})
