import { existsSync, globSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'

const read = (file) => readFileSync(file, 'utf8')
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w\- ]/g, '')
    .trim()
    .replaceAll(' ', '-')

/** A link must lead to a file and heading that exist. One to a test file must quote the name of a test in it. */
function isSound(page, text, target) {
  const [path, anchor] = target.split('#')
  const file = path ? join(dirname(page), path) : page
  if (!existsSync(file)) return false
  if (file.endsWith('.test.ts')) return read(file).includes(text)
  return (
    !anchor ||
    read(file)
      .match(/^#+ .+/gm)
      .map(anchorOf)
      .includes(anchor)
  )
}

test.each(['README.md', ...globSync('docs/*.md')])('the links of %s hold', (page) => {
  const links = [...read(page).matchAll(/\[([^\]]*)\]\((?!https?:)([^)]+)\)/g)]
  expect(links.filter(([, text, target]) => !isSound(page, text, target)).map(([link]) => link)).toEqual([])
})

test('the README lists every page', () => {
  expect(globSync('docs/*.md').filter((page) => !read('README.md').includes(`(${page})`))).toEqual([])
})
