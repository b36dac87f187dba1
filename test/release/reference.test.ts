import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import * as z from 'zod'
import { referencePage } from '../../scripts/reference/page.ts'
import { fieldTable, toJson } from '../../scripts/reference/tables.ts'

test('the reference is current; `npm run reference` writes it', () => {
  expect(readFileSync('docs/reference.md', 'utf8')).toBe(referencePage)
})

test('a field without a description stops the reference from being written', () => {
  expect(() => fieldTable(toJson(z.object({ size: z.int() })), 'Field')).toThrow('size has no description')
})
